"""Runs Home Assistant's core with nothing but what its configuration names. It runs under Home Assistant's own Python.

    python home_assistant_core.py FOLDER

`hass` would also load analytics and discovery, which reach beyond this machine. An administrator's token is written to
FOLDER/token. The states in FOLDER/past.json, as [seconds, entity id, state, attributes], are set once, at their times.
"""

import asyncio
import json
import logging
import sys
from datetime import timedelta
from pathlib import Path

from homeassistant import bootstrap, config, core, loader
from homeassistant.auth.const import GROUP_ID_ADMIN
from homeassistant.auth.models import TOKEN_TYPE_LONG_LIVED_ACCESS_TOKEN
from homeassistant.components.network import util as network
from homeassistant.helpers import entity_registry, recorder

LOOPBACK = "127.0.0.1"


def stay_on_loopback(event, arguments):
    if event.startswith(("socket.bind", "socket.connect", "socket.sendto")):
        address = arguments[1]
        if isinstance(address, tuple) and address[0] != LOOPBACK:
            raise PermissionError(f"the tests keep to loopback, and {address} is not on it")


async def issue_token(hass, path):
    user = await hass.auth.async_create_user("stream-uir", group_ids=[GROUP_ID_ADMIN])
    grant = await hass.auth.async_create_refresh_token(
        user,
        client_name="stream-uir",
        token_type=TOKEN_TYPE_LONG_LIVED_ACCESS_TOKEN,
        access_token_expiration=timedelta(days=7),
    )
    # Home Assistant puts off its writes, and a test may kill it at any moment.
    store = hass.auth._store
    await store._store.async_save(store._data_to_save())
    path.write_text(hass.auth.async_create_access_token(grant))


async def live_through(hass, path):
    past = sorted(json.loads(path.read_text()), key=lambda row: row[0])
    for seconds, entity_id, state, attributes in past:
        hass.states.async_set(entity_id, state, attributes, timestamp=seconds)
    # The recorder takes the first state that it sees for its oldest, until its next start.
    recorder.get_instance(hass).states_manager._oldest_ts = past[0][0]
    path.unlink()


def register(hass, path):
    registry = entity_registry.async_get(hass)
    for entity_id, category in json.loads(path.read_text()).items():
        domain, _, name = entity_id.partition(".")
        category = entity_registry.EntityCategory(category)
        registry.async_get_or_create(domain, "test", name, suggested_object_id=name, entity_category=category)


async def serve(folder):
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    if not await bootstrap.async_from_config_dict(await config.async_hass_config_yaml(hass), hass):
        sys.exit("Home Assistant did not start")
    if not (folder / "token").exists():
        await issue_token(hass, folder / "token")
    register(hass, folder / "categories.json")
    if (folder / "past.json").exists():
        await live_through(hass, folder / "past.json")
    await hass.async_run()


if __name__ == "__main__":
    sys.addaudithook(stay_on_loopback)
    logging.basicConfig(level=logging.WARNING)
    bootstrap.DEFAULT_INTEGRATIONS.clear()
    # It finds its own address by opening a socket to the outside.
    network.async_get_source_ip = lambda _: LOOPBACK
    asyncio.run(serve(Path(sys.argv[1]).resolve()))
