"use strict";
// Names reach the page through textContent only.
const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const routeOf = (element) => element?.closest("[data-route]")?.dataset.route ?? null;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const map = byId("map");
let chosen = null;
let pointed = null;
document.body.classList.add("scripted");

{% include "view.js" %}

{% include "names.js" %}

{% include "gestures.js" %}

{% include "choice.js" %}
