"""`smered teach`, by keyboard in a real browser."""

import polars as pl
import pytest
from playwright.sync_api import expect

import shops
import smered_rs as sm
from drawn import quiet_link
from servers import started

TRUTH = shops.shops()["true_id"]


@pytest.fixture
def page(chromium):
    context = chromium.new_context()
    expect.set_options(timeout=60_000)
    yield context.new_page()
    context.close()


def answer(page, server, numbers):
    for number in numbers:
        expect(page.locator("#place")).to_have_text(f"Question {number}")
        a, b = server.ask("/state")[1]["pair"]
        page.keyboard.press("y" if TRUTH[a] == TRUTH[b] else "n")
    expect(page.locator("#place")).to_have_text(f"Question {numbers[-1] + 1}")


def test_teaching_outlives_a_kill_and_ends_with_a_better_linkage(page, tmp_path):
    shops.untaught().save(tmp_path / "run")
    command = ("teach", tmp_path / "run", "--save", tmp_path / "new")
    with started(*command) as server:
        page.goto(server.url)
        answer(page, server, range(1, 13))
        shown = page.locator(".question").inner_text()
        page.keyboard.press("y")
        expect(page.locator("#place")).to_have_text("Question 14")
        page.keyboard.press("u")
        expect(page.locator("#place")).to_have_text("Question 13")
        assert page.locator(".question").inner_text() == shown
        expect(page.locator("#effect")).to_contain_text("changed")
    expect(page.locator("#problem")).to_contain_text("on disk")
    assert pl.read_csv(tmp_path / "new.answers.csv").height == 12

    with started(*command) as server:
        page.goto(server.url)
        for first in range(13, 83, 5):
            answer(page, server, range(first, first + 5))
            server.until("/state", lambda state: not state["is_learning"])
        expect(page.locator("#effect")).to_contain_text("unlikely to help")
        answer(page, server, [83])
        assert server.stop()[0] == 0
    taught = sm.load(tmp_path / "new")
    assert len(taught._run.answers) == 83
    assert shops.f1(taught) > max(0.95, shops.f1(shops.untaught()) + 0.1)


def test_text_stays_text_and_another_page_can_neither_read_nor_answer(page, tmp_path):
    markup = "<img src=x onerror=document.title=1>"
    table = shops.shops().with_columns(town=markup + pl.col("town"))
    quiet_link(table, ignore=["true_id", "chain"], draws=10).save(tmp_path / "run")
    with started("teach", tmp_path / "run", "--save", tmp_path / "new") as server:
        page.goto(server.url)
        expect(page.locator(".question")).to_contain_text(markup)
        assert page.locator("img").count() == 0

        other = f"http://127.0.0.1:{server.port + 1}/"
        page.route(other, lambda route: route.fulfill(body="<p>elsewhere", content_type="text/html"))
        page.goto(other)
        given = {"pair": server.ask("/state")[1]["pair"], "decision": "yes"}
        attempts = """async ([url, given]) => {
            const post = { method: "POST", body: JSON.stringify(given) };
            const tries = [
                fetch(url + "state").then((response) => response.text()),
                fetch(url + "answers", { ...post, mode: "no-cors" }),
                fetch(url + "answers", { ...post, headers: { "Content-Type": "application/json" } }),
            ];
            return (await Promise.allSettled(tries))[0].status;
        }"""
        assert page.evaluate(attempts, [server.url, given]) == "rejected"
        assert server.ask("/answers", given, Origin=other.rstrip("/"))[0] == 403
        assert server.ask("/state")[1]["yes"] == 0
        assert [server.ask("/answers", given)[0] for _ in range(2)] == [200, 422]
        assert server.ask("/state", Host="elsewhere.example")[0] == 400
