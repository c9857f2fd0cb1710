#pragma once

#include "grid/clock.hpp"

#include "grid/terms.hpp"
#include "stepping/coefficients.hpp"
#include "stepping/film_damping.hpp"
#include "stepping/state_array.hpp"

namespace cfmax {

/// The currents J and polarisations P of Drude and Lorentz poles, at the owned nodes of E that have any. They
/// are stepped after each sweep, in double precision, by the equations in `Pole` and `PoleEdit`.
///
/// With leapfrog P stands with E and J with H, which keeps spectra free of error in time. The damping takes
/// the mean of J over the step, and so acts as damping·cos(ωΔt/2); that factor is divided out at
/// `centralFrequency`.
class Poles {
 public:
  /// One pole at one node, in plain cells.
  static constexpr double workPerPole = 0.4;

  /// Collective. `watched` are the nodes for `watch`.
  Poles(const Problem& problem, const Subdomain& subdomain, const RegionMap& regions,
        const Coefficients& coefficients, const std::vector<PoleEdit>& edits,
        const std::vector<Node>& watched, const Clock& clock);

  /// True if any rank has a pole.
  [[nodiscard]] bool isActive() const { return !groups_.empty(); }

  // Collective. Leapfrog's halves, which take their own field as far as it has just gone.
  void advanceCurrents(const FieldParts& fields, double dt);
  void advancePolarisations(const FieldParts& fields);
  /// One stage of RK4 in Horner form: `next` has the curl's share of it, from `last`.
  void takeStage(int number, const FieldParts& last, const FieldParts& next, double dt);

  /// Collective. Finds `poleOrders` numbers for each watched node, at the time of a tick.
  void watch(std::int64_t tick, const FieldParts& fields);
  [[nodiscard]] const double* watched(int part) const { return watched_[part].data(); }
  /// One number for each watched node.
  [[nodiscard]] double* damping(int part) { return damping_.contributions(part); }
  /// Collective. Adds those to the currents, which share them by their strengths; that takes the least
  /// energy.
  void damp();

  struct Share;
  /// This rank's share. With leapfrog each square of J is that of its values before and after the step.
  [[nodiscard]] double energy(const FieldParts& fields, std::span<const Share> corrections) const;
  /// A correction of an owned node's weight in that sum, by so many cell volumes times its medium's ε.
  [[nodiscard]] std::optional<Share> reweighed(const Node& node, double change) const;

  void appendState(std::vector<StateArray>& arrays);
  /// The cost of a step, counted in plain cells.
  [[nodiscard]] double work() const;
  [[nodiscard]] Traffic traffic() const { return gather_.traffic() += damping_.traffic(); }

 private:
  /// Nodes that follow each other along x and are alike.
  struct Run {
    Node first;
    int count;
    std::ptrdiff_t offset;
    std::size_t site;
    double weight;
    double depolarisation;
    /// What E loses in unit time for a unit of J.
    double pull;
    double volume;
    /// Whose poles it has.
    int region;
  };
  /// By part, then by pole, J before P, then by site.
  using State = std::vector<double>;
  /// The nodes of one medium that `FilmDamping` damps.
  struct Damped {
    struct Site {
      int run;
      int along;
      /// Its place in `resistors`.
      int kind;
    };
    /// From a site to a neighbour in `list`.
    struct Bridge {
      int from;
      int to;
      int kind;
      /// The lesser of the two nodes' volumes, over the site's own.
      double share;
    };
    std::vector<Site> sites;
    std::vector<Bridge> bridges;
    std::vector<std::vector<FilmDamping::Resistor>> resistors;
    /// For each pole, the same on all ranks.
    std::vector<bool> isBridged;
    GhostedList list;
    /// By part, over the list: one pole's force, and the change of its P.
    std::vector<double> forces;
    std::vector<double> changes;
  };
  /// All nodes of one medium, sorted.
  struct Group {
    int region;
    std::vector<Pole> poles;
    std::vector<Run> runs{};
    std::size_t sites = 0;
    /// Over all ranks.
    IndexBox bounds{};
    State now{};
    State stage{};
    /// By the field that is current: for each order, the factors of E and of each J and P.
    std::array<std::vector<double>, 2> orders{};
    /// Each pole's part of the strength.
    std::vector<double> shares{};
    /// Empty, on all ranks, if no node is.
    std::optional<Damped> damped{};

    [[nodiscard]] std::size_t start(int part, std::size_t pole, int isP) const {
      return (2 * (part * poles.size() + pole) + isP) * sites;
    }
    /// The runs from the one that holds a node, or else follows it.
    [[nodiscard]] std::span<const Run> from(const Node& node) const;
  };
  struct Site {
    const Group* group;
    const Run* run;
    int along;
  };

  void addRuns(const RegionMap& regions, const Coefficients& coefficients,
               const std::vector<PoleEdit>& edits);
  void settle(Group& group);
  void planDamping(Group& group, const FilmDamping& damping);
  /// Collective. A step of the resistors alone.
  void dampInLayers(const FieldParts& fields);
  template <class Real>
  void dampPole(Group& group, std::size_t pole, const FieldParts& fields);
  void planWatching(const std::vector<Node>& watched);
  [[nodiscard]] std::optional<Site> siteOf(const Node& node) const;
  /// β·E − δ·ΣP on a run.
  void findLocalField(const Group& group, const Run& run, const State& state, const FieldView& fields,
                      int part, double* local) const;
  [[nodiscard]] double energyOn(const Group& group, const Run& run, const FieldParts& fields) const;

  const Problem& problem_;
  const Subdomain& subdomain_;
  Clock clock_;
  std::vector<Group> groups_;
  /// One row.
  mutable std::vector<double> local_;

  /// The owned nodes that any rank watches, and their numbers.
  std::vector<std::optional<Site>> offered_;
  std::vector<double> offers_;
  NodeGather gather_;
  std::vector<double> signs_;
  Twists twists_;
  std::array<std::vector<double>, 2> watched_;
  NodeSum damping_;
  std::vector<double> dampingShares_;
  std::vector<std::optional<Site>> damped_;
};

struct Poles::Share {
  const Group* group;
  Run run;
};

}  // namespace cfmax
