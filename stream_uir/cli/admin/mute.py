"""Silence the alerts of a rule, or of every rule that holds a label. With neither, list the mutes.

examples:
  stream-uir mute --label "binary_sensor.garage*" --for 8h
  stream-uir mute --rule 3f9c0a51d2e47b68 --comment "known, harmless"
  stream-uir mute"""

import argparse
import sys

from stream_uir.cli.admin.calling import Caller, add_url_argument
from stream_uir.cli.tables import table
from stream_uir.cli.terminal import counted, say, warn
from stream_uir.settings import Settings

USAGE = "[--rule ID | --label PATTERN] [--for DURATION] [--url URL]"
SECTIONS = ()


def add_arguments(parser: argparse.ArgumentParser) -> None:
    target = parser.add_mutually_exclusive_group()
    target.add_argument("--rule", metavar="ID", help="A rule's id, from the page or an alert.")
    target.add_argument("--label", metavar="PATTERN", help="A label, or a pattern with * and ?.")
    parser.add_argument("--for", dest="length", metavar="DURATION", help="How long, such as 8h. Unset: for good.")
    parser.add_argument("--in-scope", metavar="NAME", help="Only in this group's or entity's rules. Unset: in all.")
    parser.add_argument("--comment", help="Why, for whoever reads the list.")
    add_url_argument(parser)


def execute(options: argparse.Namespace, settings: Settings) -> None:
    caller = Caller(options, settings)
    mute = {"rule": options.rule, "label": options.label, "scope": options.in_scope, "comment": options.comment}
    mute["for"] = options.length
    if all(value is None for value in mute.values()):
        _list(caller)
        return
    answer = caller.call("POST", "/v1/mutes", mute)
    until = f"until {answer['until']}" if answer["until"] else "for good"
    say(f"muted {counted(answer['rules'], 'published rule')} {until}; to undo it: stream-uir unmute {answer['id']}")
    if not answer["rules"]:
        warn("it covers no rule at present. It will cover any that comes, but check its spelling")


def _list(caller: Caller) -> None:
    rows = []
    for mute in caller.call("GET", "/v1/mutes")["mutes"]:
        what = f"rule {mute['rule']}" if mute["rule"] else f"label {mute['label']}"
        where = f" in {mute['scope']}" if mute["scope"] else ""
        why = f": {mute['comment']}" if mute["comment"] else ""
        rows.append([mute["id"], mute["until"] or "-", what + where + why])
    if rows:
        sys.stdout.write(table(["id", "until", "muted"], rows))
    else:
        say("nothing is muted")
