package dev.druzy.e2e.bench;

import java.util.Locale;

/** Prints whether each target was met, and remembers a miss. */
final class Verdicts {
  private boolean allMet = true;

  void add(String what, double figure, String target, boolean met) {
    String number = String.format(Locale.ROOT, figure == Math.rint(figure) ? "%,.0f" : "%,.3f", figure);
    System.out.printf("%s: %s is %s (target: %s)%n", met ? "MET" : "MISSED", what, number, target);
    allMet &= met;
  }

  void none(String what, long count) {
    add(what, count, "0", count == 0);
  }

  boolean allMet() {
    return allMet;
  }
}
