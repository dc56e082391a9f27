/** Added to the style of the run report, whose colours it uses. */
export const UI_STYLE = `
body { max-width: 1280px; }
[hidden] { display: none !important; }
header, .head, .foot { display: flex; gap: 12px; align-items: center; justify-content: space-between; }
header { flex-wrap: wrap; }
header p { margin: 0; }
#board { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 520px), 1fr)); gap: 14px; margin-top: 16px; }
#board > section { margin: 0; }
#board > :not(.card), #board > :only-child { grid-column: 1 / -1; }
.card { display: flex; flex-direction: column; gap: 8px; border-left: 4px solid var(--tone, var(--line)); }
.card .head { align-items: start; }
.head > div { min-width: 0; }
.head h2, .head p { margin: 0; }
.where { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; font-size: 12px; }
.branch { padding: 1px 6px; border: 1px solid var(--line); border-radius: 5px; font-weight: 400; color: var(--faint); }
.item { display: grid; grid-template-columns: minmax(70px, 16%) 78px 1fr auto; gap: 0 10px; align-items: center; margin: 0;
  padding: 5px 0; border-top: 1px solid var(--line); }
li.item + li.item { margin: 0; }
.wide { min-width: 0; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.detail { grid-column: 1 / -1; margin: 4px 0 2px; color: var(--failed); font-size: 13px; }
.foot { margin-top: auto; padding-top: 8px; border-top: 1px solid var(--line); }
.link { color: var(--running); }
.buttons { display: flex; gap: 6px; flex: none; }
ol { margin: 0; padding-left: 22px; columns: 380px; }
ol li { margin: 0; padding: 2px 0; }
button, input { font: inherit; font-size: 13px; color: inherit; background: var(--card); border: 1px solid var(--line); border-radius: 7px; }
button { padding: 3px 10px; cursor: pointer; white-space: nowrap; }
button:hover { border-color: var(--faint); }
button.primary { color: var(--running); border-color: color-mix(in srgb, var(--running) 45%, transparent); font-weight: 600; }
button[aria-disabled] { opacity: 0.5; cursor: progress; }
input { width: 260px; max-width: 100%; padding: 6px 10px; }
:focus-visible { outline: 2px solid var(--running); outline-offset: 1px; }
.empty { padding: 56px 16px; text-align: center; }
#notices { position: sticky; top: 8px; z-index: 1; }
#notices > div { display: flex; gap: 12px; align-items: start; justify-content: space-between; margin-top: 12px; padding: 10px 14px;
  border: 1px solid var(--failed); border-radius: 10px; background: color-mix(in srgb, var(--failed) 9%, var(--card)); }
#notices span { max-height: 30vh; overflow: auto; white-space: pre-wrap; }
dialog { width: min(1100px, 94vw); padding: 16px; color: inherit; background: var(--card); border: 1px solid var(--line); border-radius: 12px; }
dialog::backdrop { background: #0008; }
#title { flex: 1; }
#log { height: 70vh; max-height: none; margin: 12px 0 0; }
#runs { margin-top: 12px; }
`;
