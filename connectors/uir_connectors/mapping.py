"""How to find events in someone else's records."""

from dataclasses import dataclass

INPUT_FORMATS = ("auto", "events", "home-assistant", "telegraf", "alertmanager", "otlp", "prometheus")


@dataclass(frozen=True)
class FieldMapping:
    """Each attribute is the setting of the same name. A field is a column name or a dotted JSON path.

    What is left unset is guessed. `entity` puts every event in one entity; beside `entity_field` it only stands
    in where that field is absent.
    """

    input_format: str = "auto"
    entity_field: tuple[str, ...] = ()
    label_field: tuple[str, ...] = ()
    start_field: str | None = None
    end_field: str | None = None
    time_field: str | None = None
    state_field: str | None = None
    value_field: str | None = None
    utility_field: str | None = None
    duration_field: str | None = None
    group_field: str | None = None
    entity: str | None = None
    time_unit: str | None = None
    timezone: str = "UTC"
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    max_record_bytes: int = 16 * 1024 * 1024
    max_label_length: int = 1000

    def fields(self) -> dict[str, tuple[str, ...]]:
        """The fields that the user named, by role."""
        named = {role: getattr(self, f"{role}_field") for role in _ROLES}
        return {role: (name,) if isinstance(name, str) else tuple(name) for role, name in named.items() if name}

    def no_fields_in(self, format_name: str) -> list[str]:
        """A sentence for each field setting, for a format that has no fields to choose from."""
        return [f"--{role}-field does not apply to {format_name}, so it had no effect" for role in self.fields()]

    @property
    def overrides_entity(self) -> bool:
        return bool(self.entity) and not self.entity_field


_ROLES = ("entity", "label", "start", "end", "time", "state", "value", "utility", "duration", "group")
