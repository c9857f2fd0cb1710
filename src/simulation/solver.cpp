#include "simulation/solver.hpp"

#include "correction/known_jumps.hpp"
#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// The nodes whose region a rank must know: its halo, and what stencils and fits there look at.
IndexBox knownBox(const Subdomain& subdomain) {
  return subdomain.nodes().grown(haloWidth + 2, subdomain.grid().dim());
}

void requireMemory(const Communicator& comm, const Plan& plan) {
  const double mine = plan.memory.bytesByRank()[comm.rank()];
  const double onHost = comm.sumOnHost(mine);
  comm.together([&] {
    const bool hostIsFull = onHost > hostMemoryBytes();
    if (!hostIsFull && mine <= processMemoryBytes()) return;
    refuse("{}", hostIsFull ? plan.memory.shortage(onHost, hostMemoryBytes(), "on this machine", "nodes")
                            : plan.memory.shortage(mine, processMemoryBytes(), "in this process", "ranks"));
  });
}

Subdomain decompose(const Communicator& comm, const Plan& plan) {
  requireMemory(comm, plan);
  Subdomain subdomain(comm, plan.grid, plan.partition);
  returnFreedMemory();
  return subdomain;
}

RegionMap mapRegions(const Plan& plan, const Subdomain& subdomain) {
  const Communicator& comm = subdomain.comm();
  comm.onRoot([&] { requireRegionsSeen(plan.problem, plan.grid); });
  return comm.makeTogether([&] { return RegionMap(plan.grid, plan.problem.scene, knownBox(subdomain)); });
}

std::vector<IncidentWave> mapWaves(const Plan& plan, const Subdomain& subdomain) {
  std::vector<IncidentWave> waves;
  subdomain.comm().together([&] {
    for (const PlaneWave& wave : plan.problem.planeWaves)
      waves.emplace_back(plan.problem, wave, plan.grid, knownBox(subdomain));
  });
  return waves;
}

}  // namespace

Solver::Solver(const Communicator& comm, const Plan& plan, Timings& timings)
    : plan_(plan),
      subdomain_(decompose(comm, plan)),
      regions_(mapRegions(plan, subdomain_)),
      waves_(mapWaves(plan, subdomain_)),
      materials_(plan.problem),
      stepper_(plan.problem, subdomain_, regions_, makeForcing(plan.timeStep.dt), plan.timeStep.dt,
               plan.layerFrequency, timings),
      interpolator_(makeInterpolator()) {}

Forcing Solver::makeForcing(double dt) {
  const CorrectionContext context{plan_.problem, subdomain_, plan_.jumps, dt};
  Forcing forcing;
  materials_ = closeMaterials(context, regions_, waves_, forcing);
  subdomain_.comm().together([&] {
    auto jumps = makeKnownJumps(
        context, [&](const SurfaceId& surface) { return materials_.isFitted(surface); }, forcing.nodes);
    if (jumps->patches() > 0) forcing.sources.push_back(std::move(jumps));
    for (const IncidentWave& wave : waves_)
      forcing.sources.push_back(makePlaneWaveTerms(subdomain_, wave, dt, forcing.nodes));
    for (const Dipole& dipole : plan_.problem.dipoles)
      forcing.sources.push_back(makeDipoleTerms(subdomain_, dipole, dt, forcing.nodes));
  });
  return forcing;
}

Interpolator Solver::makeInterpolator() const {
  std::vector<Zoning> zonings{{plan_.problem.scene, regions_}};
  for (const IncidentWave& wave : waves_) zonings.push_back({wave.scene(), wave.zones()});
  WallFlags mirrors{};
  for (int a = 0; a < plan_.grid.dim(); ++a) {
    for (int side = 0; side < 2; ++side) mirrors[a][side] = !plan_.jumps.wallHasJump(a, side);
  }
  return {plan_.problem, subdomain_, zonings, mirrors};
}

void Solver::addInitialField(Component c, const RegionMap& zones,
                             const std::vector<std::pair<Expr, Origin>>& byZone) {
  const IndexBox box = subdomain_.nodes(c);
  const RowFormulas formulas(plan_.grid, c, box);
  std::vector<Program> programs;
  programs.reserve(byZone.size());
  for (const auto& formula : byZone) programs.emplace_back(formula.first);
  std::vector<double> values(box.extent(0));
  zones.forEachRun(c, box, [&](const Node& first, int count, int zone) {
    if (byZone[zone].first.is(0)) return;
    formulas.evaluate(programs[zone], first.index, count, 0, values.data());
    formulas.requireFinite(values.data(), first.index, count, byZone[zone].second);
    double* row = &stepper_.fields()[first];
    for (int i = 0; i < count; ++i) row[i] += values[i];
  });
}

void Solver::startFromInitialFields() {
  subdomain_.comm().together([&] {
    for (const Component c : plan_.grid.components()) {
      for (const IncidentWave& wave : waves_)
        addInitialField(c, wave.zones(), {{}, {wave.formula(c), wave.spec().waveform.origin}});
      std::vector<std::pair<Expr, Origin>> byRegion;
      for (const Region& region : plan_.problem.regions)
        byRegion.emplace_back(region.initial[c], region.initial.origins[c]);
      addInitialField(c, regions_, byRegion);
      regions_.forEachRun(c, subdomain_.nodes(c), [&](const Node& first, int count, int region) {
        if (plan_.problem.regions[region].medium.conductor) std::fill_n(&stepper_.fields()[first], count, 0);
      });
    }
    for (const MediumEdit& edit : stepper_.coefficients().ownedEdits()) {
      double& value = stepper_.fields()[edit.node];
      if (edit.region != regions_.at(edit.node)) {
        Expr initial = plan_.problem.regions[edit.region].initial[edit.node.component];
        for (const IncidentWave& wave : waves_) {
          if (wave.zones().at(edit.node) == 1) initial = initial + wave.formula(edit.node.component);
        }
        value = Program(initial)(Arguments().at(plan_.grid.position(edit.node)).set(Variable::T, 0));
      }
      if (edit.gain == 0 || !std::isfinite(value)) value = 0;
    }
  });
  stepper_.begin(0);
}

void Solver::forEachStateArray(const std::function<void(const GridArray&, const RowPointer&)>& visit) {
  const Grid& grid = plan_.grid;
  for (const Component c : grid.components()) {
    visit({fmt::format("fields/{}", fieldNames[c]), grid.dim(), grid.nodes(c), subdomain_.nodes(c)},
          [&](const Index3& first) {
            return &stepper_.fields()[{c, first}];
          });
  }
  AbsorbingLayer& layer = stepper_.layer();
  for (const AbsorbingLayer::Sheet& sheet : layer.sheets()) {
    const std::string name = fmt::format("layer/{}_{}/{}", axisNames[sheet.axis],
                                         sheet.side == 0 ? "min" : "max", fieldNames[sheet.component]);
    visit({name, grid.dim(), layer.nodesOf(sheet), layer.nodesOf(sheet).clippedTo(subdomain_.nodes())},
          [&](const Index3& first) { return layer.values() + sheet.offset(first); });
  }
}

void Solver::startFrom(const CheckpointReader& checkpoint) {
  subdomain_.comm().together([&] {
    forEachStateArray([&](const GridArray& array, const RowPointer& rowAt) { checkpoint.get(array, rowAt); });
  });
  stepper_.begin(static_cast<std::int64_t>(checkpoint.number("step")));
}

void Solver::save(CheckpointWriter& checkpoint) {
  checkpoint.put("dt", stepper_.dt());
  if (std::isfinite(plan_.layerFrequency)) checkpoint.put("layer/frequency", plan_.layerFrequency);
  forEachStateArray([&](const GridArray& array, const RowPointer& rowAt) { checkpoint.put(array, rowAt); });
}

double Solver::stateBytes() {
  double bytes = 0;
  forEachStateArray([&](const GridArray& array, const RowPointer&) {
    bytes += static_cast<double>(array.whole.count() * sizeof(double));
  });
  return bytes;
}

void Solver::readNodes(const Node& first, std::span<double> values) {
  std::copy_n(&stepper_.fields()[first], values.size(), values.begin());
  const auto [x, y, z] = first.index;
  regions_.forEachRun(first.component, {first.index, {x + sizeOf(values), y + 1, z + 1}},
                      [&](const Node& start, int count, int region) {
                        if (plan_.problem.regions[region].medium.conductor)
                          std::fill_n(values.begin() + (start.index[0] - first.index[0]), count, 0);
                      });
}

_p_Vec* Solver::createVec(Component c) {
  _p_Vec* vector = nullptr;
  stepper_.observe([&](const NodeSum&) {
    vector = createDmdaVector(subdomain_.comm(), plan_.grid, subdomain_.partition(), c,
                              [&](const Node& first, std::span<double> values) { readNodes(first, values); });
  });
  return vector;
}

}  // namespace cfmax
