import asyncio
import math
import os
import re
import socket
import sys

import pytest

import symdft
from symdft.editor.workers import Workers

httpx = pytest.importorskip("httpx")

MODEL = "// mine\ntoplevel A;\nA lambda=1;\n"


@pytest.fixture(scope="module")
def session(start_editor, tmp_path_factory):
    """A client that has opened the printed address, as a browser would."""
    with start_editor(tmp_path_factory.mktemp("ui"), "aes") as server:
        address = server.next_address()
        with httpx.Client(base_url=address.partition("?")[0], trust_env=False, timeout=60) as client:
            client.headers["X-Key"] = client.get(address).headers["location"].removeprefix("/#")
            client.used, client.fresh = address, server.next_address()
            yield client


def call(client, name, **arguments):
    return client.post(f"api/{name}", json=arguments).json()


def test_the_address_is_on_loopback_and_works_once(session):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[-\w]{32}", session.used)
    statuses = [httpx.get(url, trust_env=False).status_code for url in (session.used, session.fresh, session.fresh)]
    assert statuses == [403, 303, 403]


def test_strangers_are_refused(session):
    assert session.post("api/start", json={}).status_code == 200
    assert httpx.get(session.base_url, trust_env=False).status_code == 403
    for header in [{"Host": "example.test"}, {"Origin": "http://example.test"}, {"Origin": "null"}, {"X-Key": "no"}]:
        assert session.post("api/start", json={}, headers=header).status_code == 403


def test_the_page_may_load_nothing_from_elsewhere(session):
    assert session.get("/").headers["content-security-policy"].startswith("default-src 'self';")


def test_bad_requests_get_a_message(session, tmp_path):
    assert "JSON" in session.post("api/edit", content="{").json()["error"]
    assert "text" in call(session, "edit")["error"]
    assert "cannot be read" in call(session, "open", path=str(tmp_path / "none.dft"))["error"]
    assert "no folder" in call(session, "folder", path="a/b.dft", base=str(tmp_path))["error"]
    assert "the time" in call(session, "analyse", what="numbers", text=MODEL, time="soon")["error"]


def test_a_file_that_changed_on_disk_is_overwritten_only_when_confirmed(session, tmp_path):
    file = tmp_path / "m.dft"
    file.write_text(MODEL)
    opened = call(session, "open", path=str(file))
    file.write_text("theirs")
    for version in (opened["version"], None):
        refused = call(session, "save", path=str(file), text="mine", version=version)
        assert file.read_text() == "theirs"
    assert "conflict" not in call(session, "save", path=str(file), text="mine", version=refused["conflict"])
    assert file.read_text() == "mine" and os.listdir(tmp_path) == ["m.dft"]


def test_windows_line_ends_are_kept(session, tmp_path):
    file, data = tmp_path / "m.dft", MODEL.replace("\n", "\r\n").encode()
    file.write_bytes(data)
    opened = call(session, "open", path=str(file))
    assert opened["text"] == MODEL
    assert "conflict" not in call(session, "save", path=str(file), text=MODEL, version=opened["version"])
    assert file.read_bytes() == data


def test_json_opens_as_galileo_text_without_a_path(session, tmp_path):
    symdft.save(symdft.loads(MODEL), tmp_path / "m.json")
    opened = call(session, "open", path=str(tmp_path / "m.json"))
    assert (opened["name"], opened["path"]) == ("m.dft", None)
    assert symdft.loads(opened["text"])["A"].lifetime == symdft.Exponential(1)
    assert call(session, "folder", path=".", base=str(tmp_path))["files"] == ["m.json"]


def test_cancelling_kills_the_process_and_the_next_question_is_answered():
    async def scenario():
        workers, loop = Workers(1), asyncio.get_running_loop()
        await workers.start()
        (first,), unwanted = workers.alive, loop.create_future()
        loop.call_later(0.05, unwanted.set_result, None)
        events = "".join(f"E{i} dist=weibull(1.5, {i + 1});" for i in range(400))
        slow = f"toplevel T; T 200of400 {' '.join(f'E{i}' for i in range(400))}; {events}"
        try:
            stopped = await workers.ask({"what": "report", "text": slow}, unwanted)
            assert "error" in stopped and first.returncode is not None
            question = {"what": "numbers", "text": MODEL, "time": "1", "measure": "reliability"}
            return await workers.ask(question, loop.create_future())
        finally:
            await workers.stop()

    assert f"{math.exp(-1):.10g}" in asyncio.run(scenario())["markup"]


def test_a_port_in_use_is_a_usage_error(cli):
    pytest.importorskip("uvicorn")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = cli("ui", "--no-browser", "--port", taken.getsockname()[1])
    assert run.status == 2 and "another --port" in run.err


def test_the_missing_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "starlette", None)
    run = cli("ui")
    assert run.status == 2 and "pip install starlette uvicorn" in run.err
