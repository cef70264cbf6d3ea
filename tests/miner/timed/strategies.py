from hypothesis import strategies as st


@st.composite
def timelines(draw):
    """Crowded, so that ties, nesting and bursts are common. Some span days, which gives them like times."""
    days = draw(st.sampled_from([[0], [0, 1, 2, 4]]))
    row = st.tuples(
        st.sampled_from("xy"),
        st.sampled_from("ABC"),
        st.sampled_from(days),
        st.integers(0, 40),
        st.sampled_from([0, 1, 2, 3, 7, 20]),
        st.integers(0, 9),
    )
    rows = draw(st.lists(row, min_size=draw(st.sampled_from([0, 12, 20])), max_size=30))
    return [
        (entity, label, day * 86_400 + start, day * 86_400 + start + length, utility)
        for entity, label, day, start, length, utility in rows
    ]
