"""The routes, served on loopback over a runner that only records what it is given."""

import asyncio
import gzip
import zlib
from contextlib import asynccontextmanager

import aiohttp
import pytest

from stream_uir.model.messages import Message
from stream_uir.service import Health, Receipt, Service, bodies
from stream_uir.service.access import Access
from stream_uir.settings import Settings, SettingsError
from tests.support.service import sum_of_samples

LIMIT = 10_000


class Client:
    def __init__(self, **settings):
        self.taken = []
        self.storing = asyncio.Event()
        self.storing.set()
        settings = Settings(listen="127.0.0.1:0", max_record_bytes=LIMIT, **settings)
        self.service = Service(settings, "kafka", Health, self._take)

    async def _take(self, posted):
        self.taken.append(posted)
        await self.storing.wait()
        return Receipt()

    async def ask(self, path, body=None, headers=None):
        method = "GET" if body is None else "POST"
        async with aiohttp.request(method, self.service.url + path, data=body, headers=headers) as response:
            await response.read()
            return response

    async def post(self, body=b"{}", headers=None):
        return await self.ask("/v1/events", body, headers)

    async def json(self, path):
        return await (await self.ask(path)).json()

    async def metrics(self):
        return await (await self.ask("/metrics")).text()


@asynccontextmanager
async def serving(**settings):
    client = Client(**settings)
    await client.service.start()
    try:
        yield client
    finally:
        await client.service.close()


@pytest.fixture
async def client():
    async with serving() as client:
        yield client


def rule_message(name, utility, scope="fleet", change="new"):
    rule = {"id": name, "antecedent": [f"Door-{name}"], "consequent": ['a "b"\n'], "utility": utility}
    rule |= {"confidence": 0.9, "support": 5, "lift": 2.0}
    value = {"change": change, "version": 1, "rule": rule, "alerting": {}, "examples": []}
    return Message("rules", f"{scope}/{name}", value)


async def test_rules_are_ranked_and_filtered(client):
    client.service.read_model.show([rule_message("a", 1), rule_message("b", 3, "eu/west"), rule_message("c", 2)])

    async def names(query):
        return [rule["id"] for rule in (await client.json(f"/v1/rules{query}"))["rules"]]

    assert await names("") == ["b", "c", "a"]
    assert await names("?scope=fleet") == ["c", "a"]
    assert await names("?label=door-A") == ["a"]
    cut = await client.json("/v1/rules?limit=1")
    assert (len(cut["rules"]), cut["total"], cut["scopes"]) == (1, 3, ["eu/west", "fleet"])


async def test_a_long_listing_is_whole(client):
    client.service.read_model.show(rule_message(str(number), number) for number in range(1234))
    answer = await client.json("/v1/rules")
    assert [rule["utility"] for rule in answer["rules"]] == list(reversed(range(1234)))
    assert answer["total"] == 1234


async def test_an_alert_delivered_twice_is_listed_once(client):
    alerts = [{"id": "x", "entity": "home", "status": status} for status in ("predicted", "missed", "predicted")]
    client.service.read_model.show(Message("alerts", "home", alert) for alert in alerts)
    assert (await client.json("/v1/alerts"))["alerts"] == [alerts[1], alerts[0]]
    assert (await client.json("/v1/alerts?status=missed"))["alerts"] == [alerts[1]]
    assert (await client.json("/v1/alerts?entity=other"))["alerts"] == []


async def test_rule_gauges_are_capped_and_vanish_on_retirement():
    async with serving(metrics_top_rules=2) as client:
        client.service.read_model.show([rule_message("a", 1), rule_message("b", 10), rule_message("c", 100)])
        assert sum_of_samples(await client.metrics(), "top_rule_utility") == 110
        client.service.read_model.show([rule_message("c", 100, change="retired"), Message("rules", "fleet/b", None)])
        assert sum_of_samples(await client.metrics(), "top_rule_utility") == 1


@pytest.mark.parametrize(
    ("path", "body", "named"),
    [
        ("/v1/rules?limit=-1", None, "limit"),
        ("/v1/rules?lable=door", None, "lable"),
        ("/v1/alerts?status=fired", None, "predicted"),
        ("/v1/events?format=xml", b"{}", "telegraf"),
        ("/v1/events?entity=" + "x" * 1001, b"{}", "1000"),
    ],
    ids=["limit", "misspelt", "status", "format", "entity"],
)
async def test_a_bad_parameter_is_named(client, path, body, named):
    response = await client.ask(path, body)
    assert response.status == 400
    assert named in (await response.json())["error"]


async def test_format_and_entity_reach_the_runner(client):
    await client.ask("/v1/events?format=telegraf&entity=attic", b"{}")
    assert client.taken == [(b"{}", "telegraf", "attic")]


@pytest.mark.parametrize(
    ("encoding", "body"),
    [
        ("identity", b" " * LIMIT),
        ("gzip", gzip.compress(b" " * LIMIT)),
        ("gzip", gzip.compress(b" " * (LIMIT // 2)) * 2),
        ("deflate", zlib.compress(b" " * LIMIT)),
    ],
    ids=["plain", "gzip", "joined", "deflate"],
)
async def test_a_body_at_the_limit_is_taken(client, encoding, body):
    assert (await client.post(body, {"Content-Encoding": encoding})).status == 200
    assert client.taken[0].body == b" " * LIMIT


@pytest.mark.parametrize(
    ("encoding", "body", "status", "reason"),
    [
        ("identity", b" " * (LIMIT + 1), 413, "too_large"),
        ("gzip", gzip.compress(b" " * (LIMIT + 1)), 413, "too_large"),
        ("gzip", gzip.compress(b" " * LIMIT) * 2, 413, "too_large"),
        ("gzip", gzip.compress(b" " * 500 * LIMIT), 413, "too_large"),
        ("gzip", gzip.compress(b"{}")[:-3], 400, "bad_request"),
        ("gzip", b"{} is plain", 400, "bad_request"),
        ("br", b"{}", 415, "bad_encoding"),
    ],
    ids=["plain", "gzip", "joined", "far past", "cut short", "not gzip", "unknown"],
)
async def test_a_bad_body_is_refused_and_counted(client, encoding, body, status, reason):
    assert (await client.post(body, {"Content-Encoding": encoding})).status == status
    assert client.taken == []
    assert sum_of_samples(await client.metrics(), "http_refusals_total", reason=reason) == 1


async def test_a_body_of_unstated_length_is_limited(client):
    async def chunks():
        for _ in range(3):
            yield b" " * (LIMIT // 2)

    assert (await client.post(chunks())).status == 413


async def test_a_body_that_stalls_is_given_up(client, monkeypatch):
    async def stalling():
        yield b"{"
        await asyncio.Event().wait()

    monkeypatch.setattr(bodies, "_SECONDS_TO_ARRIVE", 0.05)
    assert (await client.post(stalling())).status == 408


async def test_callers_are_turned_away_while_the_runner_is_behind(client):
    client.storing.clear()
    waiting = [asyncio.create_task(client.post(b" " * LIMIT)) for _ in range(4)]
    async with asyncio.timeout(60):
        while len(client.taken) < 4:
            await asyncio.sleep(0.01)
    turned_away = await client.post()
    assert (turned_away.status, turned_away.headers["Retry-After"]) == (503, "1")
    assert (await client.ask("/-/healthy")).status == 200
    client.storing.set()
    assert [response.status for response in await asyncio.gather(*waiting)] == [200] * 4
    assert (await client.post(b" " * LIMIT)).status == 200


async def test_a_token_guards_everything_but_health_and_the_page(tmp_path):
    (tmp_path / "token").write_text("sesame\r\n")
    async with serving(http_token_file=tmp_path / "token") as client:
        for path in ("/", "/static/style.css", "/-/healthy", "/-/ready"):
            assert (await client.ask(path)).status == 200
        reads = [(path, None) for path in ("/metrics", "/v1/status", "/v1/rules", "/v1/alerts")]
        for path, body in [*reads, ("/v1/events", b"{}")]:
            assert (await client.ask(path, body)).status == 401
            for wrong in ("Bearer", "Bearer sesam", "Bearer sésame", "Basic sesame"):
                assert (await client.ask(path, body, {"Authorization": wrong})).status == 401
            assert (await client.ask(path, body, {"Authorization": "Bearer sesame"})).status == 200
        assert (await client.ask("/v1/dead-letters")).status == 401
        assert len(client.taken) == 1


@pytest.mark.parametrize("content", [None, "", "two words"])
def test_a_token_file_without_a_token_does_not_leave_the_service_open(tmp_path, content):
    if content is not None:
        (tmp_path / "token").write_text(content)
    with pytest.raises(SettingsError, match=str(tmp_path / "token")):
        Access(Settings(http_token_file=tmp_path / "token"))


async def test_beyond_loopback_events_need_a_token_or_leave(client):
    """Only the guard is told of another address. The server stays on loopback."""
    client.service.access = Access(Settings(listen="0.0.0.0:8470"))
    assert (await client.post()).status == 403
    assert (await client.ask("/metrics")).status == 200
    client.service.access = Access(Settings(listen="0.0.0.0:8470", allow_anonymous=True))
    assert (await client.post()).status == 200


async def test_a_page_of_another_origin_can_neither_post_nor_read(client):
    for origin in ("https://site.example", "null", "http://localhost:3000"):
        assert (await client.post(headers={"Origin": origin, "Content-Type": "text/plain"})).status == 403
    assert client.taken == []
    response = await client.ask("/v1/rules", headers={"Origin": "https://site.example"})
    assert "Access-Control-Allow-Origin" not in response.headers
    assert response.headers["Cross-Origin-Resource-Policy"] == "same-origin"


@pytest.mark.parametrize(
    ("host", "status"),
    [("localhost:1", 200), ("[::1]:1", 200), ("UIR.example", 200), ("site.example", 403), ("127.0.0.1.example", 403)],
)
async def test_a_loopback_service_answers_only_to_its_own_names(host, status):
    async with serving(allowed_hosts="uir.example") as client:
        assert (await client.ask("/v1/rules", headers={"Host": host})).status == status


async def test_only_the_page_s_own_files_are_served(client):
    assert "default-src 'none'" in (await client.ask("/")).headers["Content-Security-Policy"]
    assert (await client.ask("/static/live.js")).content_type == "text/javascript"
    for name in ("absent.js", "..%2Freport.py", "..%2Fstatic%2Fstyle.css"):
        assert (await client.ask(f"/static/{name}")).status == 404
