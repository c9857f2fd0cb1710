#pragma once

#include <pybind11/pybind11.h>
#include <toml++/toml.h>

namespace cfmax {

/// As dictionaries, lists, text, numbers and flags.
pybind11::object toPython(const toml::node& node);
/// Refuses any other value, with its key.
toml::table toToml(const pybind11::dict& values);

}  // namespace cfmax
