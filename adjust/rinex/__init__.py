"""From the receivers' RINEX files to a sheet of baselines, by driving RTKLIB."""
