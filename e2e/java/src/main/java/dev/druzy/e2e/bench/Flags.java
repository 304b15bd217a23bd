package dev.druzy.e2e.bench;

import java.time.Duration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;

/** A command line, read by the usage text that describes it: "  --name 16" takes a number, and "  --name" nothing. */
final class Flags {
  private static final Pattern OPTION = Pattern.compile("^  (--[a-z-]+)(?: (\\d+))?  ", Pattern.MULTILINE);

  private final Map<String, Integer> numbers = new HashMap<>();
  private final Map<String, Boolean> switches = new HashMap<>();

  Flags(String usage, List<String> arguments) {
    OPTION.matcher(usage).results().forEach(option -> {
      if (option.group(2) == null) {
        switches.put(option.group(1), false);
      } else {
        numbers.put(option.group(1), Integer.parseInt(option.group(2)));
      }
    });
    for (Iterator<String> words = arguments.iterator(); words.hasNext();) {
      String option = words.next();
      if (switches.containsKey(option)) {
        switches.put(option, true);
      } else if (numbers.containsKey(option)) {
        String value = words.hasNext() ? words.next() : "";
        if (!value.matches("[1-9]\\d{0,8}")) {
          throw new IllegalArgumentException(option + " needs a whole number above zero");
        }
        numbers.put(option, Integer.parseInt(value));
      } else {
        throw new IllegalArgumentException("Unknown option " + option);
      }
    }
  }

  int number(String option) {
    return numbers.get(option);
  }

  Duration seconds(String option) {
    return Duration.ofSeconds(number(option));
  }

  boolean isSet(String option) {
    return switches.get(option);
  }
}
