#include "formula/parser.hpp"

#include <charconv>
#include <numbers>

#include "support/error.hpp"
#include "support/text.hpp"

namespace cfmax {
namespace {

/// In the order of Variable.
constexpr std::array<std::string_view, 8> variableNames{"x", "y", "z", "t", "s", "nx", "ny", "nz"};

bool isDigit(char c) { return c >= '0' && c <= '9'; }
bool startsName(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_'; }

std::size_t nameLength(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size() && (startsName(text[length]) || isDigit(text[length]))) ++length;
  return length;
}

/// sum = product {(+|-) product};  product = signed {(*|/) signed};  signed = (+|-) signed | atom [^ signed]
class Parser {
 public:
  Parser(std::string_view text, VariableSet allowed, const Constants& constants)
      : text_(text), allowed_(allowed), constants_(constants) {}

  Expr whole() {
    Expr result = sum();
    if (peek() == ')') stop("this ) has no (");
    if (at_ < text_.size()) stop("expected an operator such as *");
    return result;
  }

 private:
  [[noreturn]] void stop(const std::string& reason) const {
    refuse("{} at column {} of the formula \"{}\"", reason, at_ + 1, excerpt(text_));
  }

  char peek() {
    at_ = std::min(text_.find_first_not_of(" \t\r\n", at_), text_.size());
    return at_ < text_.size() ? text_[at_] : '\0';
  }

  bool accept(std::string_view token) {
    peek();
    if (!text_.substr(at_).starts_with(token)) return false;
    at_ += token.size();
    return true;
  }

  void expect(std::string_view token) {
    if (!accept(token)) stop(fmt::format("expected {}", token));
  }

  [[nodiscard]] Expr make(Op op, const Expr& a, const Expr& b = {}) const {
    Expr result = Expr::make(op, a, b);
    if (result.depth() > maxFormulaDepth) {
      stop(fmt::format("more than the limit of {} operations in a row; shorten it", maxFormulaDepth));
    }
    return result;
  }

  Expr sum() {
    Expr result = product();
    for (char c = peek(); c == '+' || c == '-'; c = peek()) {
      ++at_;
      result = make(c == '+' ? Op::Add : Op::Subtract, result, product());
    }
    return result;
  }

  Expr product() {
    Expr result = signedPower();
    for (char c = peek(); c == '*' || c == '/'; c = peek()) {
      ++at_;
      result = make(c == '*' ? Op::Multiply : Op::Divide, result, signedPower());
    }
    return result;
  }

  Expr signedPower() {
    if (nesting_++ > maxFormulaNesting) {
      stop(fmt::format("nests deeper than the limit of {} levels; flatten it", maxFormulaNesting));
    }
    Expr result;
    if (accept("-")) {
      result = make(Op::Negate, signedPower());
    } else if (accept("+")) {
      result = signedPower();
    } else {
      result = atom();
      if (accept("^") || accept("**")) result = make(Op::Power, result, signedPower());
    }
    --nesting_;
    return result;
  }

  Expr atom() {
    const char first = peek();
    if (isDigit(first) || first == '.') return number();
    if (startsName(first)) return named();
    if (!accept("(")) stop("expected a number, a name or (");
    Expr inner = sum();
    expect(")");
    return inner;
  }

  Expr number() {
    double value = 0;
    const auto [end, error] = std::from_chars(text_.data() + at_, text_.data() + text_.size(), value);
    if (error != std::errc()) stop("expected a number in the range of double precision");
    at_ = end - text_.data();
    return value;
  }

  Expr named() {
    const std::string_view name = text_.substr(at_, nameLength(text_.substr(at_)));
    const std::optional<Op> function = functionNamed(name);
    Expr value = function ? Expr() : valueNamed(name);
    at_ += name.size();
    return function ? call(*function) : value;
  }

  [[nodiscard]] Expr valueNamed(std::string_view name) const {
    if (name == "pi") return std::numbers::pi;
    if (const auto found = constants_.find(name); found != constants_.end()) return found->second;
    std::vector<std::string> known;
    for (int v = 0; v < sizeOf(variableNames); ++v) {
      if ((allowed_ & setOf(static_cast<Variable>(v))) == 0) continue;
      if (variableNames[v] == name) return static_cast<Variable>(v);
      known.emplace_back(variableNames[v]);
    }
    if (isReservedName(name)) {
      stop(fmt::format("{} has no meaning here (use {})", name,
                       known.empty() ? "constants only" : join(known)));
    }
    for (const auto& constant : constants_) known.push_back(constant.first);
    for (const std::string& function : functionNames()) known.push_back(function);
    known.emplace_back("pi");
    const std::string nearest = name.size() > 1 ? nearestWord(name, known) : "";
    stop(fmt::format("unknown name {} ({})", excerpt(name),
                     nearest.empty() ? "define it under [constants]" : "did you mean " + nearest + "?"));
  }

  Expr call(Op op) {
    expect("(");
    Expr result = sum();
    if (op == Op::BesselJ || op == Op::BesselY) {
      if (!result.isConstant() || !(std::abs(result.constant()) <= maxBesselOrder)) {
        stop(fmt::format("the order of a Bessel function must be a constant up to {}", maxBesselOrder));
      }
    }
    if (arity(op) == 1) {
      result = make(op, result);
    } else {
      do {
        expect(",");
        result = make(op, result, sum());
      } while ((op == Op::Min || op == Op::Max) && peek() == ',');
    }
    expect(")");
    return result;
  }

  std::string_view text_;
  VariableSet allowed_;
  const Constants& constants_;
  std::size_t at_ = 0;
  int nesting_ = 0;
};

}  // namespace

Expr parseFormula(std::string_view text, VariableSet allowed, const Constants& constants) {
  if (text.size() > maxFormulaLength) {
    refuse("the formula is longer than the limit of {} characters; shorten it", maxFormulaLength);
  }
  const std::string plain = plainPunctuation(std::string(text));
  return Parser(plain, allowed, constants).whole();
}

std::vector<std::string> namesIn(std::string_view text) {
  std::vector<std::string> names;
  while (!text.empty()) {
    double number = 0;
    std::size_t length = nameLength(text);
    if (startsName(text[0])) {
      names.emplace_back(text.substr(0, length));
    } else if (isDigit(text[0])) {
      length = std::from_chars(text.data(), text.data() + text.size(), number).ptr - text.data();
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return names;
}

bool isReservedName(std::string_view name) {
  return name == "pi" || functionNamed(name) ||
         std::find(variableNames.begin(), variableNames.end(), name) != variableNames.end();
}

}  // namespace cfmax
