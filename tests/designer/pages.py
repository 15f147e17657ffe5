"""Two ways to work the designer as its user does: through a browser, or through the requests that its page sends.

Both have the same methods. The first is slow and tests everything. The second runs the server in this process.
"""

import json
import re
from contextlib import ExitStack
from itertools import count
from types import SimpleNamespace

from driving import designer, drag, verdict

from ncg_cad.designer.editor import Editor
from ncg_cad.designer.session import PageSession

PROCESS_LABELS = {"printed": "Printed", "laser": "Laser-cut", "machined": "Machined"}
LAYOUT_LABELS = {"compound": "+ Stage", "idler": "+ Idler", "remove": "Remove last"}
MEANING_LABELS = {"outline": "Make gears of this shape", "speed": "s speed"}


class LazyWorker:
    """Stands in for a worker process. It runs its newest work item here, and only when the messages are asked for."""

    def submit(self, _, work_item):
        self.work_item = work_item

    def message(self, *types):
        return json.loads(json.dumps(next((m for m in self.work_item() if m["is"] in types), None), default=len))


class RequestPage:
    """A page that sends its requests straight to a session."""

    def __init__(self, folder, name=None, draft=None):
        self.folder, self.name, self._ids = folder, name, count(1)
        self._connect(draft)

    def _connect(self, draft):
        self.sketcher, self.checker, self.dialog, self.downloader = workers = [LazyWorker() for _ in range(4)]
        names = ("sketch_worker", "check_worker", "dialog_worker", "download_worker")
        self.editor = Editor(self.folder, self.name)
        self.session = PageSession(
            self.editor, SimpleNamespace(workers=workers, **dict(zip(names, workers, strict=True))), None
        )
        self.state = None
        self.send("begin", draft=draft)

    def send(self, action, **details):
        self.answer = json.loads(
            json.dumps(self.session.handle_request({"do": action, "id": next(self._ids), **details}))
        )
        self.state = self.answer.get("state", self.state)
        assert "could not be done" not in self.answer.get("error", "")
        return self.answer

    def edit(self, gesture=None, **edit):
        return self.send("edit", edit=edit, gesture=gesture)

    def close(self):
        self.editor.close()

    text = property(lambda self: self.state["text"])
    tables = property(lambda self: self.state["tables"])
    process = property(lambda self: self.state["making"])
    header = property(lambda self: self.send("watch") and self.state["status"])
    was_refused = property(lambda self: "error" in self.answer)
    noted_keys = property(lambda self: set(self.answer.get("notes", ())))

    def checked(self):
        return self.checker.message("checked", "refused")

    def figures(self):
        return dict(self.checked()["rows"][0]) if self.checked()["is"] == "checked" else None

    def open_blank(self):
        self.send("open", source={})

    def asks_before_opening_another(self):
        return "unsaved" in self.send("open", source={"ready": "elliptical-pair"})

    def type(self, key, text):
        self.edit(typed={key: text})

    def choose_curve(self, kind):
        self.type("stage1.pitch.kind", kind)

    def choose_process(self, process):
        self.edit(making=process)

    def change_layout(self, change):
        self.edit(layout=change)

    def drag_shaft(self, right, up):
        scene = self.checked()
        if scene["is"] != "checked" or "loop" not in (scene["stages"][0]["handles"] or ()):
            return False
        start = {"what": "pivot", "handles": scene["stages"][0]["handles"], "drawing": scene["drawings"][0]}
        gesture = f"drag {next(self._ids)}"
        self.edit(gesture, drag=start | {"to": [right / 2, up / 2]}, is_moving=True)
        self.edit(gesture, drag=start | {"to": [right, up]})
        return True

    def drop(self, path, meaning, size=""):
        self.edit(file={"file": self.editor.stage_file(path.name, path.read_bytes()), "meaning": meaning, "size": size})

    def undo(self):
        self.send("undo")

    def redo(self):
        self.send("redo")

    def save(self):
        self.send("save", name=self.name or "mine.toml")

    def edit_in_second_tab(self):
        other = RequestPage(self.folder, self.name)
        if other.state is None:
            other.open_blank()
        other.type("stage1.width", "17")
        other.close()

    def reload(self):
        self.close()
        self._connect(self.answer["draft"])

    def restart(self, name):
        self.close()  # This only releases the lock, as the system does when a process is killed.
        self.name = name
        self._connect(None)


class BrowserPage:
    """The real page, in Chromium."""

    def __init__(self, page, folder, name=None):
        self.page, self.folder, self.server = page, folder, ExitStack()
        self.was_refused = False
        page.emulate_media(reduced_motion="reduce")
        self.restart(name)

    def close(self):
        self.server.close()

    def _settle(self):
        self.page.wait_for_selector("dialog[open], #verdict.good, #verdict.warn, #verdict.bad", state="attached")
        if not self.page.locator("dialog[open]").count():
            verdict(self.page)

    def _act(self, action):
        self.page.evaluate("document.getElementById('toasts').replaceChildren()")
        action()
        self._settle()
        self.was_refused = self.page.locator("#toasts div, [aria-invalid=true]").count() > 0
        if self.page.locator("[aria-invalid=true]").count():
            self.page.press("[aria-invalid=true]", "Escape")
            self._settle()

    def _button(self, label):
        return self.page.get_by_role("button", name=re.compile(re.escape(label))).filter(visible=True).first

    def _show_stage(self):
        self._button("Stage 1").click()

    text = property(lambda self: self.page.input_value("#text"))
    process = property(
        lambda self: next(
            process
            for process, label in PROCESS_LABELS.items()
            if self._button(label).get_attribute("aria-pressed") == "true"
        )
    )
    noted_keys = property(
        lambda self: set(self.page.eval_on_selector_all("#notes li", "items => items.map(item => item.dataset.key)"))
    )

    @property
    def header(self):
        return self.page.inner_text("#saved")

    def figures(self):
        self._show_stage()
        if "cannot be made" in verdict(self.page):
            return None
        labels, texts = (self.page.locator(f"#figures {tag}").all_text_contents() for tag in ("dt", "dd"))
        return dict(zip(labels, texts, strict=True))

    def open_blank(self):
        self.page.click("#blank")
        self.page.wait_for_selector("dialog[open]", state="detached")
        self._settle()

    def asks_before_opening_another(self):
        self.page.click("#open")
        self.page.click("[data-name=elliptical-pair]")
        self.page.wait_for_selector("#question[open], #gallery:not([open])", state="attached")
        if has_asked := self.page.is_visible("#question"):
            self._button("Cancel").click()
            self.page.click("#close-gallery")
        return has_asked

    def type(self, key, text):
        self._button("Task and load").click() if key.startswith("load.") else self._show_stage()
        name = key.removeprefix("stage1.")
        field = self.page.locator(f'[id="essential-{name}"], [id="key-{key}"]').first
        self.was_refused = not field.count() or not field.is_editable()
        if not self.was_refused:
            field.evaluate("input => input.closest('details')?.setAttribute('open', '')")
            self._act(lambda: (field.fill(text), field.press("Tab")))

    def choose_curve(self, kind):
        self._show_stage()
        self._act(lambda: self.page.select_option('[id="stage1.pitch.kind"]', kind))

    def choose_process(self, process):
        self._act(self._button(PROCESS_LABELS[process]).click)

    def change_layout(self, change):
        self._show_stage()
        button = self.page.get_by_role("button", name=LAYOUT_LABELS.get(change, change.capitalize()), exact=True)
        self.was_refused = not button.count()
        if not self.was_refused:
            self._act(lambda: button.click(force=True))

    def drag_shaft(self, right, up):
        self._show_stage()
        if "cannot be made" in verdict(self.page) or not self.page.is_visible("#plan .pivot"):
            return False
        self.page.wait_for_timeout(700)  # The view glides to the gears.
        self._act(lambda: drag(self.page, "#plan .pivot", 4 * right, -4 * up))
        return True

    def drop(self, path, meaning, size=""):
        def answer_questions():
            self.page.set_input_files("#chooser", path)
            self.page.wait_for_selector("#question[open]")
            if size:
                self.page.fill("#answer", size)
            self._button(MEANING_LABELS[meaning]).click()
            self.page.wait_for_selector("dialog[open]", state="detached")
            self.page.wait_for_timeout(100)

        self._show_stage()
        self._act(answer_questions)

    def undo(self):
        self._act(lambda: self.page.click("#undo", force=True))

    def redo(self):
        self._act(lambda: self.page.click("#redo", force=True))

    def save(self):
        self.page.evaluate("document.getElementById('toasts').replaceChildren()")
        self.page.click("#save")
        self.page.wait_for_selector("#question[open], #toasts :text('Saved')")
        if self.page.is_visible("#question"):
            self.page.fill("#answer", "mine.toml")
            self.page.keyboard.press("Enter")
            self.page.get_by_text("Saved mine.toml").wait_for()
        self._settle()

    def edit_in_second_tab(self):
        first_page, self.page = self.page, self.page.context.browser.new_page()
        self.page.goto(self.address)
        self._settle()
        if self.page.is_visible("#gallery"):
            self.open_blank()
        self.type("stage1.width", "17")
        self.page.close()
        self.page = first_page

    def reload(self):
        self.page.reload()
        self._settle()

    def restart(self, name):
        self.close()
        self.address = self.server.enter_context(designer(self.folder, *filter(None, [name]), crashes=True))
        self.page.goto(self.address)
        self._settle()
