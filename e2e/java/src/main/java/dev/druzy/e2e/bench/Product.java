package dev.druzy.e2e.bench;

import dev.druzy.e2e.cluster.Cluster;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import java.time.Duration;
import java.util.Collections;
import java.util.EnumMap;
import java.util.Map;
import java.util.function.Function;

/** For benchmarks that run one product at a time. */
enum Product {
  DRUZY("Druzy", "--druzy-warm-up", "--geode-only"), GEODE("Geode", "--geode-warm-up", "--druzy-only");

  private final String title;
  private final String warmUpFlag;
  private final String leftOutBy;

  Product(String title, String warmUpFlag, String leftOutBy) {
    this.title = title;
    this.warmUpFlag = warmUpFlag;
    this.leftOutBy = leftOutBy;
  }

  /** Measures those that the flags do not leave out. */
  static <T> Map<Product, T> measureEach(Flags flags, Function<Product, T> measure) {
    Map<Product, T> figures = new EnumMap<>(Product.class);
    for (Product product : values()) {
      if (!flags.isSet(product.leftOutBy)) {
        figures.put(product, measure.apply(product));
      }
    }
    return figures;
  }

  Cluster start(String label) {
    return this == DRUZY ? new DruzyCluster(label, 1, Bench.SERVERS)
        : new GeodeCluster(label, Collections.nCopies(Bench.SERVERS, ""), Bench.GEODE_HEAP);
  }

  Duration warmUp(Flags flags) {
    return flags.seconds(warmUpFlag);
  }

  @Override
  public String toString() {
    return title;
  }
}
