"""The reports of `mine` and `backtest`, each one HTML file that needs no server and no network."""

import base64
import hashlib
import html
from typing import Any

import orjson

from stream_uir.page import STATIC

# Past this, the file is too large to mail and slow to open.
MOST_RULES = 20_000
_STYLES = ("style.css", "charts.css")
_RULE_SCRIPTS = ("text.js", "timeline.js", "horizon.js", "layers.js", "graph.js", "rules.js", "report.js")
_BACKTEST_SCRIPTS = ("text.js", "backtest.js")

_DOCUMENT = """<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src {style_hash}; script-src {script_hash}">
<title>{title} · stream-uir</title>
<style>{style}</style>
</head>
<body class="{kind}">
<header class="masthead"><h1>{title}</h1><span class="muted">{subtitle}</span></header>
<noscript><p class="notice">This report needs JavaScript to draw itself.</p></noscript>
<dl id="strip" class="strip"></dl>
<div id="notices"></div>
<main><section id="rules" aria-label="Rules"></section></main>
<script id="data" type="application/json">{data}</script>
<script>{script}</script>
</body>
</html>
"""


def render_report(rules: list[dict[str, Any]], summary: dict[str, Any]) -> str:
    """Draws ranked `rules`, as `GET /v1/rules` gives them. Past `MOST_RULES` the rest are counted and left out.

    `summary` has `title`, `sequences`, `intervals`, `min_utility`, `complete`, `seconds`, `advice` and perhaps `timed`.
    A caller that passes only the best rules gives the number of all as `rules`.
    """
    content = {"rules": rules[:MOST_RULES], "total": summary.get("rules", len(rules)), "summary": summary}
    return _render("report", summary["title"], "rules mined by stream-uir", _RULE_SCRIPTS, content)


def render_backtest(title: str, scores: dict[str, Any]) -> str:
    """`scores` holds the backtest's JSON, the data of its charts, and `notes` for the reader."""
    content = {**scores, "rules": scores["rules"][:MOST_RULES]}
    return _render("backtest", title, "alerts backtested by stream-uir", _BACKTEST_SCRIPTS, content)


def _render(kind: str, title: str, subtitle: str, scripts: tuple[str, ...], content: dict[str, Any]) -> str:
    # With no "<" in it, no label can end the element that holds the data.
    data = orjson.dumps(content).decode().replace("<", "\\u003c")
    style = "".join(map(_read, _STYLES))
    script = "".join(map(_read, scripts))
    return _DOCUMENT.format(
        kind=kind,
        title=html.escape(title),
        subtitle=subtitle,
        style=style,
        style_hash=_policy_hash(style),
        script=script,
        script_hash=_policy_hash(script),
        data=data,
    )


def _read(name: str) -> str:
    return (STATIC / name).read_text(encoding="utf-8")


def _policy_hash(source: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'"
