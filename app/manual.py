"""The help on sheets and formats, for the site and, through `tools/manual.py`, for `docs/`."""

from adjust.base.messages import Message

COLUMNS = {
    "from to": Message("The two stations. The vector is “to” minus “from”."),
    "dx dy dz": Message("The geocentric components, in metres"),
    "sx sy sz": Message("Their standard deviations"),
    "rxy rxz ryz": Message("Correlations"),
    "cxx cxy cxz cyy cyz czz": Message("Covariances in m². In a row with sigmas too, these are used."),
    "pair": Message("Both names in one cell, as A -> B or A-B, in place of from and to"),
    "session": Message("The observing session, as any text"),
    "from_setup": Message(
        "The session in which the “from” station was set up, if it stayed up from another one"
    ),
    "group": Message("Baselines of one quality, such as static or RTK, for factors by group"),
    "solution": Message(
        "The processor's word for each baseline, or each station of a list of control. "
        "Float and code solutions are a reservation. In a list of RTK points, Base marks the base's row."
    ),
    "window": Message(
        "The stretch of its session that a baseline comes from. Windows are not new occupations, and no "
        "variance factor makes their sigmas smaller."
    ),
    "antennas": Message("The word uncalibrated warns that the baseline's height may be a decimetre off."),
    "control": Message("The name of a known station. These make a list of their own, beside the baselines."),
    "x y z": Message("Its geocentric coordinates"),
    "lat lon h": Message("Or its latitude, longitude and ellipsoidal height"),
    "east north zone h": Message(
        "Or its UTM coordinates. A zone is 22S, or a central meridian and a hemisphere: -51 S. For another "
        "projection, give its EPSG code in the options."
    ),
    "control_sx control_sy control_sz": Message("The control's standard deviations, which make it weighted"),
    "control_se control_sn control_su": Message("The same in east, north and up"),
    "HRMS VRMS": Message("The same as a receiver gives them, horizontal and vertical"),
    "control_cxx … control_czz": Message("The same as covariances"),
    "role": Message(
        "control (the default), check, or approximate for a position that only places the network. Fixo and "
        "Livre are understood under any heading. plan or height holds only that, as does leaving the other "
        "coordinates empty."
    ),
    "frame epoch": Message(
        "The frame and the epoch of the coordinates, given once or in each row. Either may come alone."
    ),
    "physical_height": Message("A benchmark's height above sea level. It needs no other coordinate."),
    "description": Message(
        "Of the mark named in that row, for its monograph. A new mark needs only its name and this, here or "
        "in a sheet of its own."
    ),
    "variance": Message("The a priori variance, given once, and 1 if empty"),
}
BOOK_COLUMNS = {
    "from to": Message("The instrument's station, and the target"),
    "instrument_height target_height": Message("Above their marks, in metres"),
    "direction": Message("The reading of the horizontal circle. A run of rows from one station is one set."),
    "set": Message("Any label, to part the sets of one station when the circle was set anew"),
    "angle backsight": Message("Or the angle clockwise from a backsight, and the name of that"),
    "zenith": Message("The zenith angle"),
    "slope_distance horizontal_distance": Message("As measured on the ground, with no grid factor"),
    "levelled line_length": Message("The height of “to” minus that of “from”, and the metres of that line"),
    "s_direction … s_levelled": Message(
        "The sigma of each, in seconds or metres. Without it, that of the options is used, or a usual one."
    ),
}
FILES = {
    "CSV, XLSX, XLS, ODS": Message("A sheet of baselines, a field book, a list of control, or all together"),
    "RTKLIB .pos": Message(
        "One static solution a file, with its header. The stations are named after the RINEX files."
    ),
    "Trimble Data Exchange": Message("Mark-to-mark vectors, in metres"),
    "Leica SKI-ASCII": Message(
        "Cartesian vectors with their cofactors. Reference points are held unless there is control."
    ),
    "DynAdjust DNA": Message(
        "The measurement file, with its angles, distances and levels, and the station file if there is one"
    ),
    "NGS GVX, G-file": Message("Vectors, with the correlations of their sessions"),
    "STAR*NET": Message("GPS vectors. Its grid coordinates are not used."),
    "CSV, XLSX, TXT (RTK)": Message("A list of points with their base's row, or Emlid Flow's CSV"),
    "Carlson RW5": Message("RTK shots, with or without their vectors, and total-station sights"),
    "IBGE-PPP": Message(
        "Control: the whole ZIP, or its .txt, .sum or .pos. It is brought to the epoch 2000.4."
    ),
    "CSRS-PPP, OPUS, SIRGAS CRD": Message("Control, weighted, in the frame that the file states"),
    "SINEX": Message("Control with its covariances. With no other baselines, one session of vectors."),
    "GTX, GeoTIFF, IBGE .txt": Message("A geoid grid, for heights above sea level"),
    "ZIP": Message("Any of these together"),
    "job.zip": Message("A saved job: the files and the options"),
}
