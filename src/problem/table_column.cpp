#include "problem/table_column.hpp"

#include <span>

#include "problem/table_row.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

struct NamedUnit {
  std::string_view names;
  double scale;
};

/// In µm.
constexpr std::array lengthUnits{
    NamedUnit{"nm nanometer nanometers nanometre nanometres", 1e-3},
    NamedUnit{"um µm μm micron microns micrometer micrometers micrometre micrometres", 1},
    NamedUnit{"å Å Å angstrom angstroms", 1e-4},
    NamedUnit{"mm", 1e3},
    NamedUnit{"cm", 1e4},
    NamedUnit{"m meter meters metre metres", 1e6},
    NamedUnit{"km", 1e9}};

/// In µm/s.
constexpr double lightSpeed = 2.99792458e14;
/// The wavelength of one of each, in µm.
constexpr std::array frequencyUnits{NamedUnit{"ev", 1.239841984},       NamedUnit{"mev", 1.239841984e3},
                                    NamedUnit{"kev", 1.239841984e-3},   NamedUnit{"hz hertz", lightSpeed},
                                    NamedUnit{"khz", lightSpeed / 1e3}, NamedUnit{"mhz", lightSpeed / 1e6},
                                    NamedUnit{"ghz", lightSpeed / 1e9}, NamedUnit{"thz", lightSpeed / 1e12},
                                    NamedUnit{"phz", lightSpeed / 1e15}};

/// Signs, and words that are run together, as words of their own. Two primes mark an imaginary part.
constexpr std::array<std::pair<std::string_view, std::string_view>, 45> spellings{
    {{"$\\mu$m", "um"},
     {"\\mu m", "um"},
     {"µ m", "um"},
     {"μ m", "um"},
     {"（", "("},
     {"）", ")"},
     {"′", "'"},
     {"″", "''"},
     {"\"", "''"},
     {"''", " imag "},
     {"'", " real "},
     {"⁻¹", "-1"},
     {"^{-1}", "-1"},
     {"^(-1)", "-1"},
     {"^-1", "-1"},
     {"**-1", "-1"},
     {"m -1", "m-1"},
     {"m_1", "m-1"},
     {"m-1", "m per "},
     {"₁", "1"},
     {"₂", "2"},
     {"ᵣ", "r"},
     {"ᵢ", "i"},
     {"varepsilon", "ε"},
     {"epsilon", "ε"},
     {"permittivity", "ε"},
     {"ϵ", "ε"},
     {"ɛ", "ε"},
     {"ε", " eps "},
     {"δ", " delta "},
     {"Δ", " delta "},
     {"α", " alpha "},
     {"κ", " kappa "},
     {"λ", " lambda "},
     {"σ", " sigma "},
     {"ω", " omega "},
     {"ν", " nu "},
     {"±", " error "},
     {"imaginary", "imag"},
     {"imag", " imag "},
     {"real", " real "},
     {"index", " index "},
     {"coefficient", " "},
     {"tangent", " tan "},
     {"wave number", "wavenumber"}}};

constexpr std::string_view wavelengthWords = "wavelength wavelengths wl wvl wave lambda lam";
constexpr std::string_view frequencyWords =
    "wavenumber wavenumbers frequency frequencies freq f nu omega energy photon";

class ColumnName {
 public:
  explicit ColumnName(const std::string& name) : text_(lowercase(name)) {
    for (const auto& [from, to] : spellings) text_ = replaceAll(std::move(text_), from, to);
    std::string plain = text_;
    std::ranges::replace_if(
        plain, [](unsigned char c) { return c < 0x80 && std::isalnum(c) == 0; }, ' ');
    for (const std::string& word : fieldsOf(plain, ' ')) {
      // The K of "300 K" is no extinction.
      if (word == "k" && !words_.empty() && std::isdigit(static_cast<unsigned char>(words_.back()[0])) != 0 &&
          has("n k eps dk df alpha tan index at kappa"))
        continue;
      const bool isJoined = word.size() > 3 && word.starts_with("eps");
      words_.push_back(isJoined ? "eps" : word);
      if (isJoined) words_.push_back(word.substr(3));
    }
  }

  /// Any of these words.
  [[nodiscard]] bool has(std::string_view wanted) const {
    return std::ranges::find_first_of(words_, split(wanted, ' ')) != words_.end();
  }
  [[nodiscard]] bool startsWith(std::string_view wanted) const {
    const std::vector<std::string> all = split(wanted, ' ');
    return !words_.empty() && std::ranges::find(all, words_[0]) != all.end();
  }
  [[nodiscard]] bool holds(std::string_view part) const { return text_.find(part) != std::string::npos; }
  [[nodiscard]] int size() const { return sizeOf(words_); }
  /// 0 if it names none of them.
  [[nodiscard]] double unitOf(std::span<const NamedUnit> units) const {
    const auto found = std::ranges::find_if(units, [&](const NamedUnit& unit) { return has(unit.names); });
    return found == units.end() ? 0 : found->scale;
  }
  /// As in "1/cm", "cm^-1" and "dB/cm", but not in "lambda/nm".
  [[nodiscard]] bool isPerLength(bool slashSuffices) const {
    return unitOf(lengthUnits) > 0 && (has("per inv inverse") || holds(slashSuffices ? "/" : "1/"));
  }
  [[nodiscard]] bool hasFactor() const {
    return std::ranges::any_of(
               std::array{"10^", "10*", "10-", "10⁻", "10⁺",  "10¹", "10²",  "10³", "10⁴", "10⁵", "10⁶",
                          "10⁷", "10⁸", "10⁹", "/10", "/ 10", "x10", "x 10", "*10", "×",   "1e",  "%"},
               [&](const char* sign) { return holds(sign); }) ||
           has("ppm") || (holds("(10") && isPerLength(true));
  }

 private:
  std::string text_;
  std::vector<std::string> words_;
};

bool isAside(const ColumnName& name) {
  return name.has(
             "err error errors std stdev stddev sd unc uncertainty deviation dn group ng thickness depth row "
             "id "
             "comment comments note notes source unnamed reflectance reflectivity transmittance") ||
         name.startsWith("t temp temperature") ||
         (name.startsWith("delta sigma d u") && name.has("n k eps")) ||
         (name.startsWith("n") && name.has("g")) || name.size() == 0;
}

std::optional<OpticalQuantity> quantityOf(const ColumnName& name) {
  using enum OpticalQuantity;
  const bool isImaginary = name.has("imag im img i pp double doubleprime dprime");
  if (name.has("tan tand tandelta tg tgd df losstan dissipation")) return LossTangent;
  if (name.has("conductivity sigma")) return Conductivity;
  if (name.has("e2 ei eim imeps") || name.holds("loss factor")) return ImaginaryEpsilon;
  if (name.has("eps dielectric er e1 dk reeps") ||
      (name.startsWith("e re im real imag") && name.has("e") && name.has("real re imag im r i 1 2")))
    return isImaginary || name.has("2 r2 loss") ? ImaginaryEpsilon : RealEpsilon;
  if (name.has("k kappa extinction ni nim")) return K;
  if (name.has("alpha absorption attenuation abs loss") || (name.startsWith("a") && name.isPerLength(true)))
    return Absorption;
  if (name.has("n nr nre index refractive refraction")) return isImaginary ? K : N;
  return std::nullopt;
}

void describeValue(TableColumn& column, const ColumnName& name) {
  using enum OpticalQuantity;
  column.role = ColumnRole::Value;
  column.isVague = name.size() == 1 && name.has("index");
  if (column.quantity == Absorption) {
    if (!name.isPerLength(true) || name.has("np neper length"))
      column.flaw = R"x(names no unit of absorption; write it as in "alpha (1/cm)" or "alpha (dB/cm)")x";
    else
      column.scale = (name.has("db") ? std::numbers::ln10 / 10 : 1) / name.unitOf(lengthUnits);
  } else if (column.quantity == Conductivity) {
    if (!name.has("s") || !name.isPerLength(true))
      column.flaw = R"x(names no unit of conductivity; write it as in "sigma (S/m)")x";
    else
      column.scale = 1 / name.unitOf(lengthUnits);
  } else if (column.quantity == K && name.isPerLength(true) && !name.has("n")) {
    column.flaw =
        R"x(has a unit, which k has not; if it is the absorption of power, name it as in "alpha (1/cm)")x";
  } else if (column.quantity == ImaginaryEpsilon && name.has("loss") && !name.has("imag")) {
    column.flaw = R"x(may be ε″ or tan δ; name it "eps_imag" or "tan delta")x";
  } else if (name.holds("f/m")) {
    column.flaw = "is not relative to the vacuum; divide it by ε₀";
  }
}

void describeAxis(TableColumn& column, const ColumnName& name) {
  column.role = ColumnRole::Axis;
  const double length = name.unitOf(lengthUnits);
  const bool isWaveNumber = name.has("wavenumber wavenumbers");
  column.isInverse = length == 0 || (name.isPerLength(isWaveNumber) && !name.has(wavelengthWords));
  column.scale = length > 0 ? length : name.holds("rad/s") ? lightSpeed : name.unitOf(frequencyUnits);
  if (name.has("rad")) column.scale *= twoPi;
  if (isWaveNumber && !column.isInverse) column.scale = 0;
}

}  // namespace

TableColumn TableColumn::named(const std::string& name) {
  TableColumn column{name};
  const ColumnName words(name);
  const bool namesAxis = words.has(wavelengthWords) || words.has(frequencyWords);
  const std::optional<OpticalQuantity> quantity = quantityOf(words);
  const bool hasUnit = words.unitOf(lengthUnits) > 0 || words.unitOf(frequencyUnits) > 0;
  if (isAside(words)) {
    column.role = ColumnRole::Aside;
  } else if (words.has("permeability") || (words.startsWith("mu mur µ μ µr μr") && !hasUnit) ||
             (words.has("magnetic") && quantity)) {
    column.role = ColumnRole::Unreadable;
    column.flaw = "is a permeability, which a file cannot give; remove it, and set the medium's mu";
  } else if (quantity && !words.startsWith("wavenumber")) {
    column.quantity = *quantity;
    describeValue(column, words);
  } else if (namesAxis || hasUnit) {
    describeAxis(column, words);
    column.isVague = !namesAxis;
  } else if (words.has("real re imag im")) {
    column.role = ColumnRole::Value;
    column.quantity = words.has("real re") ? OpticalQuantity::N : OpticalQuantity::K;
    column.isVague = true;
    column.flaw =
        R"x(may be a part of the index or of the permittivity; name it "n", "k", "eps_real" or "eps_imag")x";
  }
  if (words.hasFactor() && column.flaw.empty() &&
      (!words.holds("%") || column.quantity == OpticalQuantity::LossTangent))
    column.flaw = "holds a factor; multiply its numbers out, and take the factor from its name";
  return column;
}

}  // namespace cfmax
