"""Write angles in degrees, minutes and seconds."""

from adjust.base.messages import format_number


def sexagesimal(angle: float, decimals: int, lang: str) -> tuple[str, str, str]:
    """The three parts of an angle's size. It is rounded first, so that 59.9999″ carries into the minutes."""
    unit = 10**decimals
    minutes, seconds = divmod(round(abs(angle) * 3600 * unit), 60 * unit)
    width = 2 + (decimals and decimals + 1)
    return (
        str(minutes // 60),
        f"{minutes % 60:02d}",
        format_number(seconds / unit, f"0{width}.{decimals}f", lang),
    )


def latitude_text(angle: float, lang: str) -> str:
    return _marked(angle, 5, lang) + (" S" if angle < 0 else " N")


def longitude_text(angle: float, lang: str) -> str:
    return _marked(angle, 5, lang) + (" W" if angle < 0 else " E")


def angle_text(angle: float, lang: str) -> str:
    return ("−" if angle < 0 else "") + _marked(angle, 2, lang).replace("360°", "0°")


def _marked(angle: float, decimals: int, lang: str) -> str:
    return "{}°{}′{}″".format(*sexagesimal(angle, decimals, lang))
