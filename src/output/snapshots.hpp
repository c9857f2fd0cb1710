#pragma once

#include "grid/subdomain.hpp"
#include "output/checkpoint.hpp"

namespace cfmax {

/// fields/NNNNNN.h5 with the nodes' own values, and for viewers view/NNNNNN.h5 and fields.xdmf with E and H
/// as vectors at the cell centres.
class Snapshots {
 public:
  Snapshots(const Subdomain& subdomain, Path folder, std::vector<Component> components)
      : subdomain_(subdomain), folder_(std::move(folder)), components_(std::move(components)) {}

  /// Collective. `atCentres` takes the index of a cell in place of a node's. `atNodes` has one
  /// entry for each part of the fields; viewers get the real part.
  void write(double time, const std::vector<RowValues>& atNodes, const RowValues& atCentres);
  [[nodiscard]] std::size_t count() const { return times_.size(); }
  [[nodiscard]] bool hasWritten(double time) const { return !times_.empty() && times_.back() == time; }

  /// Collective. True if a value was too large for the single precision of view/.
  [[nodiscard]] bool hasClipped() const { return subdomain_.comm().any(clipped_); }

  void save(CheckpointWriter& checkpoint) const;
  void restore(const CheckpointReader& checkpoint);
  /// On rank 0: writes fields.xdmf afresh.
  void writeIndex() const;

 private:
  static constexpr std::array<const char*, 2> vectorNames{"E", "H"};

  [[nodiscard]] Path fileName(const char* subfolder, std::size_t number) const;
  void writeNodes(double time, const std::vector<RowValues>& atNodes) const;
  void writeCentres(double time, const RowValues& atCentres);
  [[nodiscard]] std::string indexEntry(std::size_t number) const;
  [[nodiscard]] int writtenFields() const;

  const Subdomain& subdomain_;
  Path folder_;
  std::vector<Component> components_;
  std::vector<double> times_;
  /// For each snapshot: 1 if it has E, plus 2 if it has H.
  std::vector<double> contents_;
  std::string indexEntries_;
  bool clipped_ = false;
};

/// On one rank: points on the interfaces, for plots. In 3-D, those in the three middle planes.
void writeInterfaces(const Path& folder, const Problem& problem);

}  // namespace cfmax
