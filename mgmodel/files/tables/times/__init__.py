"""Third stage: from the times as they are written to intervals in UTC."""
