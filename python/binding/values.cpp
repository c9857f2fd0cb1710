#include "values.hpp"

#include "problem/document.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

namespace py = pybind11;

toml::table tableOf(const py::dict& values, const std::string& path, int depth);

void append(toml::array& to, const py::handle& value, const std::string& path, int depth) {
  if (depth > maxKeyDepth)
    refuse("case: {}: nests deeper than the limit of {} levels", excerpt(path), maxKeyDepth);
  if (py::isinstance<py::dict>(value)) {
    to.push_back(tableOf(value.cast<py::dict>(), path + ".", depth + 1));
  } else if (py::isinstance<py::list>(value)) {
    toml::array items;
    for (const py::handle item : value) append(items, item, path, depth + 1);
    to.push_back(std::move(items));
  } else if (py::isinstance<py::bool_>(value)) {
    to.push_back(value.cast<bool>());
  } else if (py::isinstance<py::int_>(value)) {
    int overflows = 0;
    const std::int64_t whole = PyLong_AsLongLongAndOverflow(value.ptr(), &overflows);
    if (overflows != 0) refuse("case: {}: a whole number has more than 63 bits; write it as a float", path);
    to.push_back(whole);
  } else if (py::isinstance<py::float_>(value)) {
    to.push_back(value.cast<double>());
  } else if (py::isinstance<py::str>(value)) {
    to.push_back(std::string(py::reinterpret_borrow<py::str>(value)));
  } else {
    refuse("case: {}: expected a real number, text, a list or a table, got {}{}", path,
           excerpt(std::string(py::repr(value))),
           PyComplex_Check(value.ptr()) ? "; give loss by sigma or poles" : "");
  }
}

toml::table tableOf(const py::dict& values, const std::string& path, int depth) {
  toml::table table;
  for (const auto& [key, value] : values) {
    const std::string name = py::str(key);
    toml::array holder;
    append(holder, value, path + name, depth);
    table.insert(name, std::move(holder.back()));
  }
  return table;
}

}  // namespace

py::object toPython(const toml::node& node) {
  if (const toml::table* table = node.as_table()) {
    py::dict values;
    for (const auto& [key, value] : *table) values[py::str(key.str())] = toPython(value);
    return values;
  }
  if (const toml::array* array = node.as_array()) {
    py::list items;
    for (const toml::node& item : *array) items.append(toPython(item));
    return items;
  }
  if (node.is_boolean()) return py::bool_(node.as_boolean()->get());
  if (node.is_integer()) return py::int_(node.as_integer()->get());
  if (node.is_floating_point()) return py::float_(node.as_floating_point()->get());
  return py::str(node.value_or(std::string()));
}

toml::table toToml(const py::dict& values) { return tableOf(values, "", 0); }

}  // namespace cfmax
