import { expect, test } from "vitest";
import { linksIn } from "./mailbox.js";

test("a link of the HTML is given as a browser would follow it, once", () => {
  const html = `<img src="http://a/logo"><a data-href="no" href="http://a/x?b=1&amp;c&#x3D;2&#38;d">x</a>
    <A HREF='http://a/x?b=1&c=2&d'>again</A><a href=http://b/>b</a><a href="mailto:ada@example.test">ada</a>`;
  expect(linksIn({ html, text: "http://c/" })).toEqual(["http://a/x?b=1&c=2&d", "http://b/"]);
});

test("a link in plain text ends before the sentence's punctuation", () => {
  const text = "Open http://a/x?b=1. Or (http://b/y), or <http://c/z>!";
  expect(linksIn({ html: "<p>no anchor</p>", text })).toEqual(["http://a/x?b=1", "http://b/y", "http://c/z"]);
});
