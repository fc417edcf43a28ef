// Joins the pieces: controls → fields → feed → frames → board.
import { Board } from "./js/board.mjs";
import { Editor } from "./js/editor.mjs";
import { Feed } from "./js/feed.mjs";
import { Form } from "./js/form.mjs";
import * as navigation from "./js/navigation.mjs";
import { Player } from "./js/player.mjs";
import { Store } from "./js/store.mjs";
import * as theme from "./js/theme.mjs";
import { Toolbar } from "./js/toolbar.mjs";

/** One opened page, with its controls, its requests and its picture. */
class Session {
  constructor({ root, name, fields, outlasts, files, edition }) {
    Object.assign(this, { name, outlasts, files, editor });
    this.form = new Form(root, fields, {
      changed: () => this.request(),
      released: () => this.release(),
      attended: (slider) => this.store.attend(slider),
      reopened: (control, value) => navigation.reopen(this, control, value),
    });
    this.board = new Board(root.querySelector("#results"), this.form);
    this.player = new Player(this.form, () => this.feed.upToDate);
    this.store = new Store(navigation.url(`api/${name}`), edition);
    this.feed = new Feed(this.store, {
      frame: (frame) => this.show(frame),
      refused: (problems) => {
        this.board.refuse(this.form.showProblems(problems));
        this.settle();
      },
      state: (state, details) => this.board.showState(state, details),
    });
    this.request();
  }

  request() {
    this.feed.want(this.form.fields, this.form.inHand);
    if (!this.feed.upToDate) this.board.unsettle();
  }

  release() {
    this.store.giveWay();
    this.request();
    this.settle();
  }

  show(frame) {
    this.link = frame.link;
    this.form.showProblems({});
    this.board.paint(frame);
    this.settle();
  }

  /** Unless a slider is still in hand, finishes the picture and records its link in the address bar. */
  settle() {
    if (this.form.inHand) return;
    this.board.settle(this.feed.upToDate);
    if (this.link) navigation.record(this.name, this.link);
  }

  close() {
    for (const part of [this.player, this.feed, this.store, this.board, this.form]) part.close();
  }
}

/** Removes the ways to a user's own model, on a server that does not run them. */
function hideUserModels(root) {
  for (const node of root.querySelectorAll("[data-ode], option[value=custom]")) {
    node.hidden = true;
    node.disabled = true;
  }
}

let session;
theme.restore();
window.addEventListener("spikestep:page", ({ detail }) => {
  session?.close();
  session = new Session(detail);
  navigation.arrived(detail);
  if (editor) editor.arrived(detail, navigation.asked);
  else hideUserModels(detail.root);
  toolbar.offer(detail.files);
});
window.addEventListener("spikestep:look", () => session?.board.redraw());

await window.spikestep.shellIsUp;
const toolbar = new Toolbar(() => session);
const editor = document.getElementById("editor") ? new Editor(() => session) : null;
navigation.start(() => session);
