"""The routes of `smered teach`."""

from __future__ import annotations

from typing import Any

from fastapi import FastAPI
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from smered_rs.display.review.page import live_page
from smered_rs.service.guard import Guard, explain_errors
from smered_rs.service.journal import Decision
from smered_rs.service.lesson import Lesson


class Given(BaseModel):
    pair: tuple[int, int]
    decision: Decision


def application(lesson: Lesson) -> Guard:
    app, page = FastAPI(openapi_url=None), live_page(lesson.records)
    explain_errors(app)

    @app.get("/")
    def index() -> HTMLResponse:
        return HTMLResponse(page)

    @app.get("/state")
    def state() -> dict[str, Any]:
        return lesson.state()

    @app.post("/answers")
    def answer(given: Given) -> dict[str, Any]:
        lesson.answer(given.pair, given.decision)
        return lesson.state()

    @app.post("/undo")
    def undo() -> dict[str, Any]:
        lesson.undo()
        return lesson.state()

    return Guard(app)
