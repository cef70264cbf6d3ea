"use strict";
// Muting: a control in each opened rule, and the list of the mutes in force.

const MUTE_LENGTHS = { "1h": "for 1 hour", "8h": "for 8 hours", "7d": "for 7 days", "": "for good" };

class Mutes {
  #rules = [];

  /** `call(path, options)` asks the service, and `onChange` is told when a mute has been added or removed. */
  constructor(panel, call, onChange) {
    Object.assign(this, { panel, call, onChange });
    this.summary = element("summary");
    this.list = element("ul");
    this.problem = elementWith({ role: "alert", hidden: true }, "p.notice");
    panel.append(this.summary, this.list);
    panel.before(this.problem);
    this.list.addEventListener("click", ({ target }) => {
      if (target.matches("button")) this.#change(`v1/mutes/${target.value}`, { method: "DELETE" });
    });
  }

  show(mutes, rules) {
    this.#rules = rules;
    this.panel.hidden = !mutes.length;
    this.summary.textContent = counted(mutes.length, "mute");
    redraw(this.list, mutes.map((mute) => this.#item(mute)));
  }

  /** The form that mutes this rule, or one of its labels. */
  control(rule) {
    const labels = [...new Set([...rule.antecedent, ...rule.consequent])];
    const choices = [new Option("this rule", ""), ...labels.map((label) => new Option(`all rules with ${label}`, label))];
    const target = elementWith({ ariaLabel: "What to mute" }, "select", choices);
    const lengths = Object.entries(MUTE_LENGTHS).map(([value, caption]) => new Option(caption, value));
    const length = elementWith({ ariaLabel: "For how long" }, "select", lengths);
    const form = element("form.toolbar.mute", element("button", "Mute"), target, length);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      // Brackets keep a label's own * and ? from being read as a pattern.
      const what = target.value ? { label: target.value.replace(/[*?[]/g, "[$&]") } : { rule: rule.id };
      const body = JSON.stringify({ ...what, scope: rule.scope, for: length.value || null });
      this.#change("v1/mutes", { method: "POST", body });
    });
    return form;
  }

  #item(mute) {
    const rule = this.#rules.find(({ id, scope }) => id === mute.rule && [null, scope].includes(mute.scope));
    const what = mute.label ? ["All rules with ", element("code", mute.label)] : (rule?.text ?? ["Rule ", element("code", mute.rule)]);
    return element(
      "li",
      mute.scope && mute.scope !== "fleet" && element("bdi.pill", mute.scope),
      element("span.what", what, mute.comment && element("span.muted", ` – ${mute.comment}`)),
      element("time.muted", mute.until ? `until ${moment(mute.until)}` : "for good"),
      elementWith({ value: mute.id }, "button", "Unmute"),
    );
  }

  async #change(path, options) {
    try {
      await this.call(path, options);
      this.problem.hidden = true;
    } catch (error) {
      this.problem.textContent = `The mutes are unchanged: ${error.message}`;
      this.problem.hidden = false;
      this.problem.scrollIntoView({ block: "nearest" });
    }
    this.onChange();
  }
}
