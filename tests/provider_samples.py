"""A small made-up file in each provider's format."""

import json

NAN = float("nan")


def surfrad_row(minute, ghi, flag=0):
    fields = [2020, 2, 1, 2, 19, minute, 19.0, 60.0, ghi, flag, *[0, 0] * 14, -9999.9, 1, 50, 0, 3.5, 0, 0, 0, 800, 0]
    return " ".join(map(str, fields))


def uscrn_hour(clock, irradiance, flag):
    return f"00000 20200102 {clock} 20200102 0000 2.6 -116.0 36.6 1.0 2.5 3 0 0.0 {irradiance} {flag}" + " 0" * 23


def epw_row(hour, ghi):
    return f"1991,5,3,{hour},0,?,24.5,18,70,101000,0,0,350,{ghi},0,0,0,0,0,0,50,4.2" + ",0" * 13


def esios(identifier):
    values = [{"value": 20.5 + hour, "datetime_utc": f"2022-05-03T0{hour}:00:00Z", "geo_id": 1} for hour in range(2)]
    return json.dumps({"indicator": {"id": identifier, "name": "Demanda real", "values": values}})


# Each sample: its text, the start of its first interval, and some of its columns.
SAMPLES = {
    "uscrn": (
        "00000 20200102 1205 20200102 0705 3 -80.6 28.6 24.9 0.0 -99999 0 25.5 C 0 93 0 -99.000 -9999.0 9 0 1.57 0\n"
        "\0\0 \n"
        "00000 20200102 1210 20200102 0710 3 -80.6 28.6 -9999.0 0.0 430 0 25.5 C 0 93 0 -99.000 -9999.0 9 0 9.99 3\n",
        "2020-01-02 12:00Z",
        {"irradiance_w_m2": [NAN, 430], "temperature_c": [24.9, NAN], "wind_speed_m_s": [1.57, NAN]},
    ),
    "uscrn hourly": (
        f"{uscrn_hour('1900', 500, 0)}\n{uscrn_hour('2000', 480, 3)}\n",
        "2020-01-02 18:00Z",
        {"irradiance_w_m2": [500, NAN], "temperature_c": [2.5, 2.5]},
    ),
    "surfrad": (
        " Nowhere\n"
        " 37.70 105.92 2317 m version 1\n"
        f"{surfrad_row(1, -1.5)}\n"
        f"{surfrad_row(2, 300, 2)}\n"
        f"{surfrad_row(3, 310)}\n",
        "2020-01-02 19:00Z",
        {"irradiance_w_m2": [0, NAN, 310], "temperature_c": [NAN] * 3, "wind_speed_m_s": [3.5] * 3},
    ),
    "solrad": (
        " Nowhere\n"
        " 35.0 -106.6 1617 -7 version 1\n"
        " 2020 2 1 2 19 1 19.0 60.0 400.5 0 1 0\n"
        " 2020 2 1 2 19 2 19.0 60.0 -9999.9 1 1 0\n",
        "2020-01-02 19:00Z",
        {"irradiance_w_m2": [400.5, NAN]},
    ),
    "ndbc": (
        "#YY  MM DD hh mm WDIR WSPD ATMP\n"
        "#yr  mo dy hr mn degT m/s degC\n"
        "2020 01 02 00 20 10 99.0 999.0\n"
        "2020 01 02 00 10 10 MM 7.5\n"
        "2020 01 02 00 00 10 9.9 MM\n",
        "2020-01-02 00:00Z",
        {"wind_speed_m_s": [9.9, NAN, NAN], "temperature_c": [NAN, 7.5, NAN]},
    ),
    "isd": (
        '"STATION","DATE","LATITUDE","LONGITUDE","REPORT_TYPE","WND","TMP","GA1"\n'
        '"1","2020-01-02T04:53:00","18.3","-64.9","FM-15","090,1,N,0046,1","+0260,1","08,1,+00600,1,99,9"\n'
        '"1","2020-01-02T04:59:00","18.3","-64.9","SOD  ","999,9,9,9999,9","+9999,9",""\n'
        '"1","2020-01-02T05:53:00","18.3","-64.9","FM-15","999,9,C,9999,1","+0600,3",""\n',
        "2020-01-02 04:53Z",
        {"wind_speed_m_s": [4.6, 0], "temperature_c": [26, NAN], "irradiance_w_m2": [0, NAN]},
    ),
    "ghcnh": (
        "STATION|Year|Month|Day|Hour|Minute|LATITUDE|LONGITUDE|temperature|temperature_Quality_Code|wind_speed|sky_cover_layer_1\n"
        "X|2020|01|02|04|53|18.3|-64.9|26.1|1|4.6|FEW:02\nX|2020|01|02|05|53|18.3|-64.9|60|s||\n",
        "2020-01-02 04:53Z",
        {"wind_speed_m_s": [4.6, NAN], "temperature_c": [26.1, NAN], "irradiance_w_m2": [0, NAN]},
    ),
    "open-meteo": (
        json.dumps(
            {
                "latitude": 28,
                "longitude": -17,
                "utc_offset_seconds": 3600,
                "hourly_units": {"shortwave_radiation": "W/m²", "wind_speed_10m": "km/h"},
                "hourly": {
                    "time": ["2022-01-01T12:00", "2022-01-01T13:00"],
                    "shortwave_radiation": [500, 600],
                    "wind_speed_10m": [36, None],
                },
            }
        ),
        "2022-01-01 10:00Z",
        {"irradiance_w_m2": [500, 600, NAN], "wind_speed_m_s": [NAN, 10, NAN]},
    ),
    "ree reply": (
        'cb({"valoresHorariosGeneracion":[{"ts":"2024-10-27 1A:55","dem":5.125,"vap":0},'
        '{"ts":"2024-10-27 1B:00","dem":5.2,"vap":0}]})',
        "2024-10-27 00:55Z",
        {"demand_kw": [5125, 5200]},
    ),
    "ree export": (
        "Seguimiento de la demanda de energía eléctrica (MW)\n"
        "\n"
        "Hora,Real,Prevista,Programada\n"
        '"2025-05-02 20:00","31,5","30","30",\n'
        '"2025-05-02 20:05","","30","30",\n',
        "2025-05-02 19:00Z",
        {"demand_kw": [31500, NAN]},
    ),
    "esios island": (esios(1342), "2022-05-03 01:00Z", {"demand_kw": [20500, 21500]}),
    "esios mainland": (esios(1293), "2022-05-03 00:00Z", {"demand_kw": [20500, 21500]}),
    "epw": (
        "LOCATION,Nowhere,HI,USA,TMY3,0,21.3,-157.9,-10.0,2.0\n"
        + "COMMENTS\n" * 7
        + f"{epw_row(13, 900)}\n{epw_row(14, 9999)}\n",
        "2001-05-03 22:00Z",
        {"irradiance_w_m2": [900, NAN], "wind_speed_m_s": [4.2, 4.2]},
    ),
    "tmy3": (
        '0,"NOWHERE",HI,-10.0,21.3,-157.9,2\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n'
        "12/31/1991,23:00,0,24.5,-9900\n12/31/1991,24:00,0,24,4.2\n",
        "2002-01-01 08:00Z",
        {"temperature_c": [24.5, 24], "wind_speed_m_s": [NAN, 4.2]},
    ),
    "pvgis": (
        "Latitude (decimal degrees):\t28.4\n"
        "Longitude (decimal degrees):\t-16.3\n"
        "Elevation (m):\t5\n"
        "Radiation database:\tX\n"
        "\n"
        "\n"
        "Slope: 0 deg.\n"
        "time,G(i),H_sun,T2m,WS10m,Int\n20230101:1209,600.0,38.0,20.2,3.1,0.0\n\nG(i): Irradiance\n",
        "2023-01-01 12:00Z",
        {"irradiance_w_m2": [600], "temperature_c": [20.2]},
    ),
}
