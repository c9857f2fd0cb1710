#include "stepping/poles.hpp"
#include "stepping/stages.hpp"
#include "support/assert.hpp"
#include "support/error.hpp"

namespace cfmax {
Poles::Poles(const Problem& problem, const Subdomain& subdomain, const RegionMap& regions,
             const Coefficients& coefficients, const std::vector<PoleEdit>& edits,
             const std::vector<Node>& watched, const Clock& clock)
    : problem_(problem), subdomain_(subdomain), clock_(clock), local_(subdomain.nodes().extent(0)) {
  if (!hasPoles(problem)) return;
  subdomain.comm().together([&] { addRuns(regions, coefficients, edits); });
  for (Group& group : groups_) settle(group);
  const FilmDamping damping(problem, clock.dt);
  for (Group& group : groups_) planDamping(group, damping);
  planWatching(watched);
}

void Poles::addRuns(const RegionMap& regions, const Coefficients& coefficients,
                    const std::vector<PoleEdit>& edits) {
  const Grid& grid = subdomain_.grid();
  std::vector<int> groupOf(problem_.regions.size(), -1);
  for (int region = 0; region < sizeOf(groupOf); ++region) {
    const Medium& medium = problem_.regions[region].medium;
    if (!medium.isDispersive()) continue;
    groupOf[region] = static_cast<int>(std::ranges::find(groups_, medium,
                                                         [&](const Group& group) -> const Medium& {
                                                           return problem_.regions[group.region].medium;
                                                         }) -
                                       groups_.begin());
    if (groupOf[region] == sizeOf(groups_)) groups_.push_back({region, medium.poles});
  }
  const BlockLayout layout(subdomain_.nodes(), grid.dim());
  const auto add = [&](const PoleEdit& edit) {
    const MediumRun& medium = coefficients.at(edit.node);
    if (medium.gain == 0 || edit.weight == 0 || grid.fold(edit.node).sign == 0) return;
    // Leapfrog takes the mean of the loss here.
    const double gain = medium.gain / (1 + (clock_.isLeapfrog ? medium.loss * clock_.dt / 2 : 0));
    const Run run{edit.node,
                  1,
                  layout.offset(grid, edit.node),
                  0,
                  edit.weight,
                  edit.depolarisation,
                  gain * edit.weight,
                  edit.volume * grid.fractionInsideWalls(edit.node),
                  edit.region};
    std::vector<Run>& runs = groups_[groupOf[edit.region]].runs;
    const auto kindOf = [](const Run& r) {
      return std::tie(r.weight, r.depolarisation, r.pull, r.volume, r.region);
    };
    if (!runs.empty() && runs.back().offset + runs.back().count == run.offset &&
        kindOf(runs.back()) == kindOf(run)) {
      ++runs.back().count;
    } else {
      runs.push_back(run);
    }
  };
  NodeList edited;
  for (const PoleEdit& edit : edits) {
    CFMAX_ASSERT(subdomain_.owns(edit.node) && groupOf[edit.region] >= 0);
    edited.add(edit.node);
    add(edit);
  }
  for (const Component c : grid.components()) {
    if (fieldOf(c) != Electric) continue;
    regions.forEachRun(c, subdomain_.nodes(c), [&](Node node, int count, int region) {
      for (; groupOf[region] >= 0 && count > 0; --count, ++node.index[0]) {
        if (edited.find(node) < 0) add({node, region, 1, 0});
      }
    });
  }
}

void Poles::settle(Group& group) {
  const Grid& grid = subdomain_.grid();
  std::ranges::sort(group.runs, [](const Run& a, const Run& b) { return a.first < b.first; });
  std::array<double, 6> extremes{};
  extremes.fill(-infinity);
  for (Run& run : group.runs) {
    run.site = std::exchange(group.sites, group.sites + run.count);
    for (int a = 0; a < 3; ++a) {
      extremes[a] = std::max(extremes[a], -1. * run.first.index[a]);
      extremes[3 + a] = std::max(extremes[3 + a], 1. * run.first.index[a] + (a == 0 ? run.count : 1));
    }
  }
  subdomain_.comm().max(extremes);
  for (int a = 0; a < 3 && std::isfinite(extremes[0]); ++a) {
    group.bounds.begin[a] = -static_cast<int>(extremes[a]);
    group.bounds.end[a] = static_cast<int>(extremes[3 + a]);
  }
  subdomain_.comm().together([&] {
    group.now.resize(group.start(grid.parts(), 0, 0));
    if (!clock_.isLeapfrog) group.stage = group.now;
  });
  const double lag = clock_.isLeapfrog ? clock_.dt / 2 : 0;
  const double sine = std::min(0.5, twoPi * centralFrequency(problem_) * lag);
  for (Pole& pole : group.poles) pole.damping /= std::sqrt(1 - sine * sine);
}

std::span<const Poles::Run> Poles::Group::from(const Node& node) const {
  return {std::ranges::partition_point(
              runs,
              [&](const Run& run) {
                return Node{run.first.component, shifted(run.first.index, 0, run.count - 1)} < node;
              }),
          runs.end()};
}

std::optional<Poles::Site> Poles::siteOf(const Node& node) const {
  for (const Group& group : groups_) {
    const std::span<const Run> runs = group.from(node);
    if (!runs.empty() && !(node < runs[0].first))
      return Site{&group, runs.data(), node.index[0] - runs[0].first.index[0]};
  }
  return std::nullopt;
}

void Poles::findLocalField(const Group& group, const Run& run, const State& state, const FieldView& fields,
                           int part, double* local) const {
  (fields.numbers() + run.offset).visit([&, weight = run.weight](const auto* field) {
    for (int x = 0; x < run.count; ++x) local[x] = weight * field[x];
  });
  for (std::size_t p = 0; p < group.poles.size() && run.depolarisation != 0; ++p) {
    const double* polarisation = &state[group.start(part, p, 1) + run.site];
    for (int x = 0; x < run.count; ++x) local[x] -= run.depolarisation * polarisation[x];
  }
}

void Poles::advanceCurrents(const FieldParts& fields, double dt) {
  double* local = local_.data();
  for (Group& group : groups_) {
    std::vector<std::array<double, 3>> rules;
    for (const Pole& pole : group.poles) {
      const double scale = 1 / (1 + pole.damping * dt / 2);
      rules.push_back(
          {2 * scale - 1, scale * dt * pole.strength, scale * dt * pole.resonance * pole.resonance});
    }
    for (int part = 0; part < sizeOf(fields); ++part) {
      for (const Run& run : group.runs) {
        findLocalField(group, run, group.now, fields[part], part, local);
        for (std::size_t p = 0; p < rules.size(); ++p) {
          const auto [keep, drive, restore] = rules[p];
          double* current = &group.now[group.start(part, p, 0) + run.site];
          const double* polarisation = current + group.sites;
          for (int x = 0; x < run.count; ++x)
            current[x] = keep * current[x] + drive * local[x] - restore * polarisation[x];
        }
      }
    }
  }
}

void Poles::advancePolarisations(const FieldParts& fields) {
  const double dt = clock_.dt;
  for (Group& group : groups_) {
    for (int part = 0; part < sizeOf(fields); ++part) {
      fields[part].numbers().visit([&]<class Real>(Real* values) {
        for (const Run& run : group.runs) {
          Real* field = values + run.offset;
          const double pull = dt * run.pull;
          for (std::size_t p = 0; p < group.poles.size(); ++p) {
            const double* current = &group.now[group.start(part, p, 0) + run.site];
            double* polarisation = &group.now[group.start(part, p, 1) + run.site];
            for (int x = 0; x < run.count; ++x) {
              field[x] -= static_cast<Real>(pull * current[x]);
              polarisation[x] += dt * current[x];
            }
          }
        }
      });
    }
  }
  dampInLayers(fields);
}

// A node's poles read nothing of other nodes', so each stage can overwrite the one before.
void Poles::takeStage(int number, const FieldParts& last, const FieldParts& next, double dt) {
  double* local = local_.data();
  for (Group& group : groups_) {
    const State& before = number == 0 ? group.now : group.stage;
    State& after = number == stageCount - 1 ? group.now : group.stage;
    for (int part = 0; part < sizeOf(last); ++part) {
      for (const Run& run : group.runs) {
        findLocalField(group, run, before, last[part], part, local);
        double* field = static_cast<double*>(next[part].numbers().address()) + run.offset;
        for (std::size_t p = 0; p < group.poles.size(); ++p) {
          const auto [strength, resonance, damping] = group.poles[p];
          for (std::size_t x = 0, j = group.start(part, p, 0) + run.site, k = j + group.sites;
               x < static_cast<std::size_t>(run.count); ++x, ++j, ++k) {
            const double current = before[j];
            field[x] -= dt * run.pull * current;
            after[j] = group.now[j] +
                       dt * (strength * local[x] - resonance * resonance * before[k] - damping * current);
            after[k] = group.now[k] + dt * current;
          }
        }
      }
    }
  }
  if (number == stageCount - 1) dampInLayers(next);
}

double Poles::energyOn(const Group& group, const Run& run, const FieldParts& fields) const {
  const double dt = clock_.isLeapfrog ? clock_.dt : 0;
  double sum = 0;
  for (int part = 0; part < sizeOf(fields); ++part) {
    findLocalField(group, run, group.now, fields[part], part, local_.data());
    for (int x = 0; x < run.count; ++x) {
      double total = 0;
      for (std::size_t p = 0; p < group.poles.size(); ++p) {
        const auto [strength, resonance, damping] = group.poles[p];
        const double current = group.now[group.start(part, p, 0) + run.site + x];
        const double polarisation = group.now[group.start(part, p, 1) + run.site + x];
        const double force = strength * local_[x] - resonance * resonance * polarisation;
        // A current that dies within a step cannot be taken back, and holds next to nothing.
        const double half = damping * dt / 2;
        const double before = half < 0.5 ? ((1 + half) * current - dt * force) / (1 - half) : current;
        sum += (current * before + std::pow(resonance * polarisation, 2)) / strength;
        total += polarisation;
      }
      sum += run.depolarisation * total * total;
    }
  }
  return run.volume * sum;
}

double Poles::energy(const FieldParts& fields, std::span<const Share> corrections) const {
  double sum = 0;
  for (const Group& group : groups_) {
    for (const Run& run : group.runs) sum += energyOn(group, run, fields);
  }
  for (const auto& [group, run] : corrections) sum += energyOn(*group, run, fields);
  return subdomain_.grid().cellVolume() / 2 * sum;
}

std::optional<Poles::Share> Poles::reweighed(const Node& node, double change) const {
  const std::optional<Site> site = siteOf(node);
  if (!site) return std::nullopt;
  Run run = *site->run;
  run.count = 1;
  run.offset += site->along;
  run.site += site->along;
  run.volume = change / problem_.regions[site->group->region].medium.epsilon;
  return Share{site->group, run};
}

void Poles::appendState(std::vector<StateArray>& arrays) {
  const Grid& grid = subdomain_.grid();
  for (Group& group : groups_) {
    for (std::size_t number = 0; number < 2 * grid.parts() * group.poles.size(); ++number) {
      for (const Component c : grid.components()) {
        const IndexBox whole = group.bounds.clippedTo(grid.nodes(c));
        if (fieldOf(c) != Electric || whole.count() == 0) continue;
        const auto copy = [&group, c, number](bool isRead, const Index3& first, std::span<double> row) {
          if (isRead) std::ranges::fill(row, 0);
          for (const Run& run : group.from({c, first})) {
            if (!(run.first < Node{c, shifted(first, 0, sizeOf(row))})) break;
            double* stored = &group.now[number * group.sites + run.site];
            double* given = &row[run.first.index[0] - first[0]];
            isRead ? std::copy_n(stored, run.count, given) : std::copy_n(given, run.count, stored);
          }
        };
        arrays.push_back({fmt::format("{}poles/{}/{}/{}{}",
                                      StateArray::prefixOf(static_cast<int>(number / 2 / group.poles.size())),
                                      group.region, number / 2 % group.poles.size(),
                                      number % 2 == 0 ? 'J' : 'P', axisNames[directionOf(c)]),
                          whole, std::bind_front(copy, true), std::bind_front(copy, false)});
      }
    }
  }
}

double Poles::work() const {
  double total = 0;
  for (const Group& group : groups_)
    total += workPerPole * static_cast<double>(group.sites * group.poles.size());
  return total;
}

}  // namespace cfmax
