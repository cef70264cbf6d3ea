"""`above = auto`: each reading is given the threshold that its label's history suggests, as if by its source."""

from functools import lru_cache

from stream_uir.inspection.profiles import Profile, profile_labels
from stream_uir.model.labels import LabelPolicies
from stream_uir.settings import Settings
from uir_connectors.batch import Batch
from uir_connectors.events import Event, Reading, Traits
from uir_connectors.values.units import convert


def give_thresholds(batches: list[Batch], settings: Settings) -> tuple[list[Profile], list[Profile]]:
    """Changes the batches. Returns the readings that were given a threshold, and those that are left with none."""
    policies = LabelPolicies(settings)
    samples = (Batch(batch.events) for batch in batches)
    given, left = {}, []
    for label, profile in profile_labels(samples, policies).items():
        policy = policies[label]
        if profile.is_numeric and policy.wanted and policy.above is None and policy.below is None:
            if profile.suggestion and not profile.suggestion.is_inverse and (profile.kind == "reading" or policy.rate):
                chosen = {name: 0 for name in ("merge_gap", "min_duration") if name in settings.model_fields_set}
                profile.suggestion = profile.suggestion._replace(**chosen)
                given[label] = profile
            elif profile.source_threshold is None:
                left.append(profile)

    @lru_cache(maxsize=100_000)
    def suggested(entity: str, label: str, series: str, traits: Traits | None) -> Traits | None:
        profile = given.get(policies[label].signal)
        if profile is None or profile.suggestion is None:
            return traits
        above, merge_gap, _, _, min_duration = profile.suggestion
        converted = convert(above, profile.unit, profile.first_units[entity, series] or profile.unit)
        above = above if converted is None else converted
        return (traits or Traits())._replace(above=above, merge_gap=merge_gap, min_duration=min_duration)

    def judged(event: Event) -> Event:
        if type(event) is not Reading:
            return event
        return tuple.__new__(Reading, (*event[:6], suggested(event.entity, event.label, event.series, event.traits)))

    for batch in batches if given else ():
        batch.events = list(map(judged, batch.events))
    return list(given.values()), left
