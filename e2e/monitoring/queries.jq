# Turns a dashboard into one {where, expr, labels} for each query of its variables and panels. `labels` are those that
# the answer must have. $values gives the variables that have no All, and Grafana's own are set here.

def substitute($variables):
  gsub("\\$(?<name>[a-z_]+)"; $variables[.name] // error("the dashboard has no variable $\(.name)"));

def variable_queries:
  .templating.list[] | select(.type == "query")
  | {where: "variable \(.name)"}
    + ((.query | capture("^label_values\\((?<expr>.+), (?<name>\\w+)\\)$")) // error("cannot read \(.query)")
       | {expr, labels: [.name]});

def panel_queries:
  .panels | .. | objects | select(.targets) | .title as $title | .targets[]
  | {where: "\($title) (\(.refId))", expr, labels: [.legendFormat // "" | scan("\\{\\{(\\w+)\\}\\}")[0]]};

.uid as $uid
| ([.templating.list[] | {key: .name, value: (.allValue // $values[.name])}] | from_entries) as $declared
| variable_queries, panel_queries
| .where |= "\($uid): \(.)"
| .expr |= substitute($declared + {__rate_interval: "1m", __range: "1h"})
