#include "replay/report/style.h"

#include <absl/strings/str_format.h>

#include <array>

namespace pannier {
namespace {

// Of middling lightness, so that each stands out from both backgrounds.
constexpr std::array kColours = {"#2f7fed", "#e2670f", "#14a08c", "#b455d6", "#a08a12",
                                 "#e5484d", "#2f9fc4", "#a9714b", "#3f9f3a", "#d659a3",
                                 "#7c76e8", "#7d8794", "#7a9420", "#c2707a"};

constexpr const char* kRules = R"css(
:root { color-scheme: light dark; --page: #f5f6f8; --card: #fff; --ink: #1b2129; --soft: #59636f;
  --rule: #dfe3e8; --accent: #1762cc; --tint: #e9f1fd }
@media (prefers-color-scheme: dark) {
  :root { --page: #101419; --card: #1a2028; --ink: #e7ebf0; --soft: #a2adba; --rule: #303945;
    --accent: #7db2ff; --tint: #1b2c45 }
}
* { box-sizing: border-box }
body { max-width: 1200px; margin: 0 auto; padding: 28px 20px 48px; background: var(--page);
  color: var(--ink); font: 15px/1.5 system-ui, sans-serif }
h1, h2, h3, p, figure, dl, dd { margin: 0 }
h1 { font-size: 26px }
h2 { font-size: 19px; margin: 32px 0 4px }
h3 { font-size: 15px }
a { color: var(--accent) }
code, pre { font: 13px/1.5 ui-monospace, monospace; white-space: pre-wrap; overflow-wrap: anywhere;
  unicode-bidi: isolate }
header p, h2 + p, figcaption p, dt, th { color: var(--soft) }
figcaption p, dt { font-size: 13px }
figure, dl div, .card { min-width: 0; padding: 14px 16px; background: var(--card);
  border: 1px solid var(--rule); border-radius: 10px }
dl, .figures { display: grid; gap: 14px; margin-top: 14px }
dl { display: flex; flex-wrap: wrap }
dl div { flex: auto }
dd { font-size: 22px; font-weight: 600 }
.figures { grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)) }
.card { margin-top: 12px }
.card p + p { margin-top: 4px }
#recommendation .card { border-left: 4px solid var(--accent) }
#recommendation .card p:first-child { font-size: 17px; font-weight: 600 }
pre { margin: 14px 0 2px; padding: 12px 14px; font-size: 15px; background: var(--tint);
  border-radius: 8px; user-select: all }
details { overflow-x: auto }
summary { cursor: pointer; font-weight: 600 }
table { width: 100%; margin-top: 8px; border-collapse: collapse; font-size: 13px;
  font-variant-numeric: tabular-nums }
th, td { padding: 4px 0 4px 14px; text-align: right; white-space: nowrap; vertical-align: top }
td { border-top: 1px solid var(--rule) }
th:first-child, td:first-child { padding-left: 0; text-align: left }

svg { display: block; width: 100%; margin-top: 6px }
text { fill: var(--soft); font-size: 12px }
.grid { stroke: var(--rule) }
.axis { stroke: var(--soft) }
.series { fill: var(--colour) }
polyline { fill: none; stroke: var(--colour); stroke-width: 1.3; stroke-linejoin: round }
.lead polyline, .series:hover polyline { stroke-width: 3 }
.mark { fill: none; stroke: var(--ink); stroke-width: 2 }
.first { --colour: #2f7fed }
.second { --colour: #e2670f }
.bound { --colour: var(--ink) }
.bound polyline { stroke-width: 1.6; stroke-dasharray: 6 4 }
.ceiling { --colour: var(--soft) }
.ceiling polyline { stroke-width: 2; stroke-dasharray: 2 4 }
.bound circle, .ceiling circle:not(:only-of-type) { fill-opacity: 0 }
.bound circle:only-of-type { fill-opacity: 1 }

.legend { position: sticky; top: 0; display: flex; flex-wrap: wrap; gap: 2px 16px; padding: 10px 0;
  background: var(--page); font-size: 13px }
.legend label { cursor: pointer }
.legend input { position: absolute; opacity: 0 }
.legend .lead { font-weight: 600 }
.legend label:has(:focus-visible) { outline: 2px solid var(--accent) }
.legend label:not(:has(:checked)) { text-decoration: line-through }
.legend + .figures { margin-top: 0 }
.legend label::before, .key::before { content: ""; display: inline-block; width: 16px;
  margin-right: 6px; vertical-align: middle; border-top: 3px solid var(--colour) }
.legend .bound::before { border-top-style: dashed }
.legend .ceiling::before { border-top-style: dotted }
.key { margin-left: 12px; white-space: nowrap }
.key::before { width: 10px; border-top-width: 10px }
#policies:has(label:hover) .series { opacity: .15 }
@media (max-width: 600px) { text { font-size: 14px } .legend { position: static } }
)css";

std::string LegendRules(const std::string& name) {
  return absl::StrFormat(
      "#policies:has(label.%1$s:hover) .series.%1$s { opacity: 1 }\n"
      "#policies:has(.%1$s input:not(:checked)) .series.%1$s { display: none }\n",
      name);
}

}  // namespace

std::string StyleSheet(size_t curves) {
  std::string css = kRules + LegendRules("bound") + LegendRules("ceiling");
  for (size_t i = 0; i < curves; ++i) {
    const std::string name = absl::StrFormat("s%d", i);
    css +=
        "." + name + " { --colour: " + kColours[i % kColours.size()] + " }\n" + LegendRules(name);
  }
  return css;
}

}  // namespace pannier
