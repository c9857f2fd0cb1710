#include "problem/readers.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

void requireComponent(const Entry& entry, Component c, const ComponentNames& names, const Problem& problem) {
  if (problem.has(c)) return;
  std::vector<std::string> present;
  for (const Component other : problem.components) present.emplace_back(names[other]);
  entry.reject(fmt::format("the polarization {} has no {}; use {}, or change grid.polarization",
                           problem.has(Ez) ? "TMz" : "TEz", names[c], join(present)));
}

}  // namespace

Expr readFormula(const Entry& entry, VariableSet allowed, int dim) {
  const Expr formula = entry.formula(allowed);
  return dim == 3 ? formula : substitute(substitute(formula, Variable::Z, 0.), Variable::Nz, 0.);
}

FieldFormulas readFields(const Table& table, const ComponentNames& names, VariableSet allowed,
                         const Problem& problem) {
  FieldFormulas fields;
  fields.origins.fill(table.entry().origin());
  for (const Component c : allComponents) {
    const std::optional<Entry> entry = table.find(names[c]);
    if (!entry) continue;
    requireComponent(*entry, c, names, problem);
    fields.of[c] = readFormula(*entry, allowed, problem.dim());
    fields.origins[c] = entry->origin();
  }
  return fields;
}

Component readComponent(const Entry& entry, const ComponentNames& names, const Problem& problem) {
  const auto c = static_cast<Component>(entry.choice({names.begin(), names.end()}));
  requireComponent(entry, c, names, problem);
  return c;
}

}  // namespace cfmax
