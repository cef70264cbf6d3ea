"""Matches published rules against what each entity is doing now. No I/O.

Each kind of rule has a package, whose matcher implements `matcher.Matcher`. `rulebook` picks the kind.
"""
