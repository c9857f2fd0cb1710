#pragma once

#include "problem/problem.hpp"
#include "support/communicator.hpp"

namespace cfmax {

// Each rank computes its part of one grid, so ranks that disagree would give a blend, or wait for each other
// for ever. These are collective, and refuse on all ranks.

/// Refuses a case that is not rank 0's, by its keys. Values count, not their spelling; a file counts by what
/// it holds.
Problem readOnAllRanks(const Communicator& comm, const std::function<Problem()>& read);
/// `what` names the value in the message.
void requireAgreement(const Communicator& comm, std::string_view what, const std::string& value);
/// The same for all cases that `readOnAllRanks` takes for one.
std::string digestOf(const Problem& problem);

}  // namespace cfmax
