from stream_uir.model.names import LabelNames


def names():
    names = LabelNames()
    names.set("home-assistant", {"light.hall": "Hall", "light.hall_2": "Stairs", "lock.door": r"Door \1 {0}"})
    return names


def test_names_go_into_sentences_and_labels_and_ids_stay():
    rule = {
        "id": "1",
        "text": "When lock.door=unlocked starts, light.hall_2 follows, unlike light.hallway or mqtt.light.hall.",
        "antecedent": ["lock.door=unlocked"],
        "consequent": ["light.hall_2"],
    }
    alert = {"text": "home: expect light.hall.", "rule": rule}
    assert names().applied(alert) == {
        "text": "home: expect Hall.",
        "rule": rule
        | {
            "text": r"When Door \1 {0}=unlocked starts, Stairs follows, unlike light.hallway or mqtt.light.hall.",
            "names": {"lock.door=unlocked": r"Door \1 {0}=unlocked", "light.hall_2": "Stairs"},
        },
    }
    assert "names" not in rule


def test_a_search_finds_a_label_by_its_id_or_its_name():
    assert [names().mentions(["light.hall_2"], text) for text in ("stair", "hall_2", "door")] == [True, True, False]
