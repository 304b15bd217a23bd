package dev.druzy.e2e.bench;

import java.util.Locale;
import java.util.stream.DoubleStream;

/** One figure over all rounds. */
record Spread(double median, double lowest, double highest) {
  static Spread of(DoubleStream figures) {
    double[] sorted = figures.sorted().toArray();
    int last = sorted.length - 1;
    return new Spread((sorted[last / 2] + sorted[sorted.length / 2]) / 2, sorted[0], sorted[last]);
  }

  String format(int decimals) {
    String number = "%,." + decimals + "f";
    return String.format(Locale.ROOT, number + " (" + number + " to " + number + ")", median, lowest, highest);
  }
}
