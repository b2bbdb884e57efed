"""What the diagnosis tells the user, and the changes of options that would mend it."""

from dataclasses import dataclass, field
from typing import Any

from adjust.base.messages import Message
from adjust.model import option_values
from adjust.model.options import Options

NO_ACCUSATION = ("none", "marginal", "untestable")


@dataclass(frozen=True)
class Remedy:
    label: Message
    changes: dict[str, str]
    """Options to set, as text, on top of the present ones."""

    @classmethod
    def setting(cls, label: Message, **changes: Any) -> "Remedy":
        return cls(label, {name: option_values.as_text(value) for name, value in changes.items()})

    @classmethod
    def adding(cls, label: Message, options: Options, name: str, *items: Any) -> "Remedy":
        return cls.setting(label, **{name: tuple(dict.fromkeys((*getattr(options, name), *items)))})


@dataclass(frozen=True)
class Finding:
    cause: str
    message: Message
    remedies: list[Remedy] = field(default_factory=list)
    baselines: list[int] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    size: float | None = None
    """Metres for a fault; for sigmas, the true ones over the stated ones."""
