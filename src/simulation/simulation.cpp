#include "cfmax/cfmax.hpp"
#include "problem/case_text.hpp"
#include "problem/field_algebra.hpp"
#include "simulation/job.hpp"
#include "support/error.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace cfmax {

Case Case::fromFile(std::filesystem::path path) {
  Case description;
  description.path_ = std::move(path);
  return description;
}

Case Case::fromText(std::string toml) {
  Case description;
  description.text_ = std::move(toml);
  return description;
}

Case& Case::set(const std::string& key, const std::string& value) {
  overrides_.push_back(key + "=" + value);
  return *this;
}

Case& Case::setJump(const std::string& region, JumpFunction jump) {
  jumps_[region] = std::move(jump);
  return *this;
}

struct CaseAccess {
  static Problem read(const Case& description) {
    CaseText text = description.path_.empty() ? CaseText{decodeText(description.text_)}
                                              : CaseText::fromFile(description.path_);
    text.overrides = description.overrides_;
    Problem problem = readProblem(text);
    problem.fieldsAreRead = true;
    for (const auto& [name, jump] : description.jumps_) setJump(problem, name, jump);
    return problem;
  }

  static void setJump(Problem& problem, const std::string& name, const JumpFunction& jump) {
    const auto region = std::find_if(problem.regions.begin() + 1, problem.regions.end(),
                                     [&](const Region& r) { return r.name == name; });
    if (region == problem.regions.end()) refuse("setJump: the case has no region named \"{}\"", name);
    if (problem.manufactured) refuse("setJump: manufactured = true derives the jumps; remove one of the two");
    FieldFormulas formulas;
    formulas.origins.fill("the jump function of " + name);
    for (const Component c : problem.components) {
      formulas.of[c] = Expr([jump, c](const Vec3& position, const Vec3& normal, double time) {
        const FieldValues values = jump(position, normal, time);
        return (fieldOf(c) == Electric ? values.e : values.h)[directionOf(c)];
      });
    }
    region->surface = surfaceDataOfJump(formulas, region->medium);
  }
};

struct Simulation::State : Job {
  using Job::Job;
};

Simulation::Simulation(MPI_Comm comm, const Case& description, RunOptions options)
    : state_(std::make_unique<State>(
          comm, [&] { return CaseAccess::read(description); }, std::move(options))) {}

Simulation::~Simulation() = default;

Summary Simulation::run() { return state_->execute(); }

bool Simulation::advance(std::int64_t steps) { return state_->advance(steps); }

std::int64_t Simulation::step() const { return state_->run().context().stepper.step(); }

std::int64_t Simulation::steps() const { return state_->run().lastStep(); }

double Simulation::dt() const { return state_->run().context().stepper.dt(); }

double Simulation::time() const { return state_->run().context().stepper.time(); }

FieldArray Simulation::field(const std::string& component) const { return state_->field(component); }

FieldValues Simulation::fieldsAt(const Point& position) const {
  const MonitorContext& context = state_->run().context();
  const Domain& domain = context.problem.domain;
  const Vec3 point{position[0], position[1], domain.dim == 3 ? position[2] : 0};
  std::array<double, componentCount> values{};
  const Fields& fields = context.stepper.fields(0);
  context.comm().together([&] {
    if (!std::isfinite(norm(point)) || !domain.contains(point)) {
      refuse("fieldsAt: {} is outside the grid", formatPoint(point, domain.dim));
    }
    if (!context.interpolator.owns(point)) return;
    for (const Component c : context.grid().components())
      values[c] = context.interpolator.at(c, point)(fields);
  });
  context.comm().sum(values);
  return {{values[Ex], values[Ey], values[Ez]}, {values[Hx], values[Hy], values[Hz]}};
}

_p_Vec* Simulation::createVec(const std::string& component) const {
  return state_->run().solver().createVec(state_->componentNamed(component));
}

}  // namespace cfmax
