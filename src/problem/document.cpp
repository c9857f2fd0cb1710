#include "problem/document.hpp"

#include <charconv>
#include <sstream>

#include "support/error.hpp"
#include "support/text.hpp"
#include "support/text_file.hpp"

namespace cfmax {
namespace {

constexpr std::array namedArrays{"region", "source", "monitor", "port"};

/// The last character of the comment or string that starts at `i`; `i` itself if none does.
std::size_t endOfQuoted(std::string_view text, std::size_t i) {
  const char c = text[i];
  if (c == '#') return std::min(text.find('\n', i), text.size()) - 1;
  if (c != '"' && c != '\'') return i;
  const std::string close(text.substr(i).starts_with(std::string(3, c)) ? 3 : 1, c);
  std::size_t end = i + close.size();
  while (end < text.size() && !text.substr(end).starts_with(close))
    end += c == '"' && text[end] == '\\' ? 2 : 1;
  return std::min(end + close.size(), text.size()) - 1;
}

/// The line of the first key with too many parts, or 0. toml++ limits nested values but recurses on these.
int overlyDeepKeyLine(std::string_view text) {
  int line = 1;
  int dots = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    const std::size_t skipTo = endOfQuoted(text, i);
    line += static_cast<int>(std::count(text.begin() + i, text.begin() + skipTo + 1, '\n'));
    i = skipTo;
    if (c == '\n' || c == ',' || c == '=') dots = 0;
    if (c == '.' && ++dots >= maxKeyDepth) return line;
  }
  return 0;
}

/// Whatever the locale of the program that links cfmax.
double numberIn(std::string_view word) {
  double number = 0;
  std::from_chars(word.data(), word.data() + word.size(), number);
  return number;
}

/// Finds the element whose name starts `rest`, and takes that name off. Names may hold dots.
toml::table* elementNamed(toml::array& array, std::string_view& rest, std::vector<std::string>& names) {
  toml::table* best = nullptr;
  std::size_t bestLength = 0;
  for (toml::node& element : array) {
    if (!element.is_table()) continue;
    const std::string& name = names.emplace_back((*element.as_table())["name"].value_or(""));
    if (name.size() >= bestLength && rest.starts_with(name + ".")) {
      best = element.as_table();
      bestLength = name.size() + 1;
    }
  }
  rest.remove_prefix(bestLength);
  return best;
}

}  // namespace

toml::table parseCase(const CaseText& source) {
  if (const int line = overlyDeepKeyLine(source.text)) {
    refuse("{}:{}: a key nests deeper than the limit of {} levels", source.name, line, maxKeyDepth);
  }
  try {
    return toml::parse(source.text);
  } catch (const toml::parse_error& error) {
    const std::string plain = plainPunctuation(source.text);
    if (plain != source.text) return parseCase({plain, source.name});
    const std::vector<std::string> lines = split(source.text, '\n');
    const std::size_t line = std::clamp<std::size_t>(error.source().begin.line, 1, lines.size());
    refuse("{}:{}: not valid TOML ({}) in `{}`; text and formulas need quotes, and decimals a point",
           source.name, line, error.description(), excerpt(trim(lines[line - 1])));
  }
}

std::filesystem::path pathIn(const std::filesystem::path& folder, const std::string& name) {
  std::error_code ignored;
  // A case written on Windows may have its separators.
  return folder / (std::filesystem::exists(folder / name, ignored) ? name : replaceAll(name, "\\", "/"));
}

toml::table parseValue(std::string_view text) {
  try {
    toml::table parsed =
        overlyDeepKeyLine(text) == 0 ? toml::parse("value = " + std::string(text)) : toml::table{};
    if (parsed.size() == 1) return parsed;
  } catch (const toml::parse_error&) {
    // A bare word or formula.
  }
  return toml::table{{"value", decodeText(std::string(text))}};
}

Document::Document(const CaseText& source)
    : name(source.name),
      folder(source.folder),
      isRecord(source.isRecord),
      fitsAbsorption(source.fitsAbsorption),
      hasLines(source.hasLines),
      root(parseCase(source)) {
  const auto nameAll = [&] {
    for (const char* array : namedArrays) nameElements(array);
  };
  nameAll();
  for (const std::string& assignment : source.overrides) {
    applyOverride(assignment);
    nameAll();
  }
}

std::string tomlText(const toml::table& table) {
  std::ostringstream stream;
  stream << toml::toml_formatter(table, toml::format_flags::allow_unicode_strings) << '\n';
  const std::string full = stream.str();
  // toml++ writes 17 digits. The shortest text that reads back as the same number takes their place.
  std::string result;
  for (std::size_t i = 0, end = 0; i < full.size(); i = end) {
    const bool isNumber = std::isdigit(static_cast<unsigned char>(full[i])) != 0;
    end = isNumber ? full.find_first_not_of("0123456789.e+-", i) : endOfQuoted(full, i) + 1;
    const std::string word = full.substr(i, end - i);
    const bool isLong = isNumber && word.size() > 16 && word.find('.') != std::string::npos;
    const std::string shortest = isLong ? fmt::format("{}", numberIn(word)) : "";
    result += shortest.find_first_of(".e") == std::string::npos ? word : shortest;
  }
  return result;
}

void Document::nameElements(const std::string& array) {
  toml::array* elements = root.get_as<toml::array>(array);
  for (std::size_t i = 0; elements != nullptr && i < elements->size(); ++i) {
    if (toml::table* element = elements->get_as<toml::table>(i))
      element->insert("name", array + std::to_string(i + 1));
  }
}

void Document::applyOverride(const std::string& assignment) {
  const std::size_t equals = assignment.find('=');
  const std::string path(trim(std::string_view(assignment).substr(0, equals)));
  const std::vector<std::string> parts = split(path, '.');
  if (equals == std::string::npos || std::count(parts.begin(), parts.end(), "") > 0 ||
      sizeOf(parts) > maxKeyDepth) {
    refuse("--set {}: expected KEY=VALUE, as in grid.cells=96", excerpt(assignment));
  }
  toml::table* table = &root;
  std::string_view rest = path;
  for (std::size_t dot = rest.find('.'); dot != std::string_view::npos; dot = rest.find('.')) {
    const std::string key(rest.substr(0, dot));
    rest.remove_prefix(dot + 1);
    toml::node& child = table->insert(key, toml::table{}).first->second;
    const bool isTopArray = table == &root && std::ranges::count(namedArrays, key) > 0;
    table = child.as_table();
    if (isTopArray) {
      std::vector<std::string> names;
      table = child.is_array() ? elementNamed(*child.as_array(), rest, names) : nullptr;
      if (table == nullptr) {
        refuse("--set {}: expected {}.NAME.KEY with the name of a {} in {} (it has: {})", excerpt(path), key,
               key, name, names.empty() ? "none" : join(names));
      }
    }
    if (table == nullptr)
      refuse("--set {}: {} is no table in {}; set it as a whole", excerpt(path), key, name);
  }
  toml::table value = parseValue(trim(std::string_view(assignment).substr(equals + 1)));
  table->insert_or_assign(rest, std::move(*value.get("value")));
  overridden.push_back(path);
}

Origin Document::originOf(const toml::node* node, const std::string& path) const {
  const bool fromOverride = std::any_of(overridden.begin(), overridden.end(), [&](const std::string& key) {
    return path == key || path.starts_with(key + ".") || path.starts_with(key + "[");
  });
  if (fromOverride) return fmt::format("{} (--set): {}", name, path);
  if (!hasLines || node == nullptr || node->source().begin.line == 0)
    return fmt::format("{}: {}", name, path);
  return fmt::format("{}:{}: {}", name, node->source().begin.line, path);
}

CaseText CaseText::fromFile(const std::filesystem::path& path) {
  return {readTextFile(path), path.string(), path.parent_path()};
}

}  // namespace cfmax
