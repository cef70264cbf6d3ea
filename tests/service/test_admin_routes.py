"""What the maintenance routes refuse."""

import aiohttp
import pytest

from stream_uir.runners.embedded import EmbeddedService
from stream_uir.settings import Settings

JSON = {"Content-Type": "application/json"}


@pytest.fixture
async def url(tmp_path):
    async with EmbeddedService(Settings(listen="127.0.0.1:0", state_dir=tmp_path)) as embedded:
        yield embedded.service.url


async def ask(method, url, body=None, headers=None):
    async with aiohttp.request(method, url, data=body, headers=headers) as response:
        return response.status, await response.json()


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (b"", "JSON object"),
        (b"[]", "JSON object"),
        (b"{}", "either a rule or a label"),
        (b'{"rule": "a", "label": "b"}', "either a rule or a label"),
        (b'{"rule": "kettle, then toaster"}', "a rule's id"),
        (b'{"label": 7}', "must be text"),
        (b'{"label": "a", "entity": "b"}', "unknown field 'entity'"),
        (b'{"label": "a", "for": "soon"}', "a duration"),
        (b'{"label": "a", "for": 0}', "a duration"),
        (b'{"label": "a", "for": -5}', "a duration"),
    ],
)
async def test_a_mute_that_is_unclear_is_refused(url, body, problem):
    status, answer = await ask("POST", f"{url}/v1/mutes", body)
    assert status == 400
    assert problem in answer["error"]
    assert await ask("GET", f"{url}/v1/mutes") == (200, {"mutes": []})


async def test_muting_the_same_again_replaces_the_mute(url):
    await ask("POST", f"{url}/v1/mutes", b'{"label": "a", "for": "1h"}')
    await ask("POST", f"{url}/v1/mutes", b'{"label": "a"}')
    _, answer = await ask("GET", f"{url}/v1/mutes")
    assert [mute["until"] for mute in answer["mutes"]] == [None]


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/v1/mutes", JSON, 200),
        # Behind a proxy, the browser's own word counts.
        ("/v1/mutes", JSON | {"Origin": "https://uir.example", "Sec-Fetch-Site": "same-origin"}, 200),
        ("/v1/mutes", JSON | {"Origin": "http://other.example"}, 403),
        ("/v1/mutes", JSON | {"Origin": "null"}, 403),
        ("/v1/mutes", JSON | {"Sec-Fetch-Site": "same-site"}, 403),
        ("/v1/mutes", JSON | {"Origin": "http://rebound.example", "Host": "rebound.example"}, 403),
        ("/v1/mutes", {"Content-Type": "text/plain"}, 403),
        ("/v1/events", JSON, 403),
        ("/-/reload", JSON, 403),
    ],
)
async def test_only_our_own_page_may_write_and_only_mutes(url, path, headers, status):
    assert (await ask("POST", url + path, b'{"label": "a"}', {"Origin": url} | headers))[0] == status
