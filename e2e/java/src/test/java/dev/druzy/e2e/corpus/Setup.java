package dev.druzy.e2e.corpus;

import dev.druzy.e2e.cluster.IndexSpec;
import dev.druzy.e2e.cluster.RegionSpec;
import java.util.EnumMap;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.ForkJoinPool;
import java.util.function.Function;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.geode.cache.RegionShortcut;

/** The four ways to hold a data set: replicated or partitioned, without or with indexes. */
public enum Setup {
  R, RI, P, PI;

  private static final int BUCKETS = 7;
  private static final Executor THREADS = new ForkJoinPool(values().length);
  private static final Pattern PATH = Pattern.compile(
      Stream.of(DataSet.values()).map(DataSet::label).collect(Collectors.joining("|", "/(", ")\\b")));

  /**
   * Runs a task for each of these set-ups, side by side to save time. Not so on Geode, where a query that fails can
   * cost the queries beside it their connections.
   */
  public static <T> Map<Setup, T> each(Stream<Setup> setups, boolean geode, Function<Setup, T> task) {
    Executor executor = geode ? Runnable::run : THREADS;
    Map<Setup, CompletableFuture<T>> running = setups.collect(
        Collectors.toMap(setup -> setup, setup -> CompletableFuture.supplyAsync(() -> task.apply(setup), executor)));
    Map<Setup, T> results = new EnumMap<>(Setup.class);
    running.forEach((setup, result) -> results.put(setup, result.join()));
    return results;
  }

  public boolean partitioned() {
    return this == P || this == PI;
  }

  public boolean indexed() {
    return this == RI || this == PI;
  }

  public RegionSpec region(DataSet data) {
    RegionSpec spec = new RegionSpec(data.label() + suffix(),
        partitioned() ? RegionShortcut.PARTITION_REDUNDANT : RegionShortcut.REPLICATE, BUCKETS);
    return indexed() ? spec.withIndexes(data.indexes().stream().map(this::localize).toList()) : spec;
  }

  /** Points paths such as "/orders" at this set-up's regions. */
  public String localize(String query) {
    return PATH.matcher(query).replaceAll("$0" + suffix());
  }

  private IndexSpec localize(IndexSpec index) {
    return index.from() == null ? index : index.over(localize(index.from()));
  }

  private String suffix() {
    return "_" + name().toLowerCase(Locale.ROOT);
  }
}
