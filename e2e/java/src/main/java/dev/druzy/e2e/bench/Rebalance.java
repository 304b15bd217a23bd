package dev.druzy.e2e.bench;

import com.fasterxml.jackson.databind.JsonNode;
import dev.druzy.e2e.bench.Traffic.Window;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.LongSummaryStatistics;
import java.util.Map;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ClientCache;

/** What it costs to go from three servers to four, by the servers' own metrics. */
final class Rebalance {
  static final String USAGE = """
      Usage: e2e/run bench rebalance [OPTIONS]

      A fourth server joins three, and a redundant partitioned region is rebalanced while client threads get and
      overwrite its entries. The least that could move is the new server's fair share, a quarter of all bytes.

        --threads 16      Client threads
        --entries 500000  Entries in the region
      """;

  private static final RegionSpec REGION = new RegionSpec("partitioned", RegionShortcut.PARTITION_REDUNDANT);
  private static final double TOLERANCE_PERCENT = 10;

  /** {@code received} counts the copies that the server has taken in since it started. */
  private record Holding(long bytes, long copies, long primaries, long received) {
    static Holding of(Member server) {
      return new Holding(DruzyCluster.metric(server, "druzy_region_bytes"),
          DruzyCluster.metric(server, "druzy_buckets"), DruzyCluster.metric(server, "druzy_buckets", "role=primary"),
          DruzyCluster.metric(server, "druzy_bucket_transfers_total"));
    }
  }

  private Rebalance() {}

  static void run(Flags flags, Verdicts verdicts) {
    int entries = flags.number("--entries");
    try (DruzyCluster cluster = new DruzyCluster("rebalance", 3, 3);
        ClientCache cache = cluster.clientFactory().create();
        Traffic traffic = new Traffic(
            List.of(Traffic.filledRegion(cluster, cache, cache.getDefaultPool(), REGION, entries)), entries,
            flags.number("--threads"))) {
      cluster.awaitSettled();
      List<Holding> before = new ArrayList<>(cluster.servers().stream().map(Holding::of).toList());
      before.add(new Holding(0, 0, 0, 0));
      long largestBucket = cluster.servers().stream()
          .mapToLong(server -> DruzyCluster.metric(server, "druzy_bucket_largest_bytes")).max().orElseThrow();
      long earlierErrors = traffic.endWindow().errors();

      cluster.addServer("");
      long start = System.nanoTime();
      JsonNode reported = cluster.management().run(Map.of("kind", "rebalance")).required("total");
      long millis = Duration.ofNanos(System.nanoTime() - start).toMillis();
      cluster.awaitSettled();
      Window window = traffic.endWindow();
      List<Holding> after = cluster.servers().stream().map(Holding::of).toList();

      Table table = new Table("Server", "Bytes before", "Bytes after", "Copies", "Primaries", "Copies received");
      long received = 0;
      for (int index = 0; index < after.size(); index++) {
        Holding now = after.get(index);
        long copies = now.received() - before.get(index).received();
        table.row(cluster.servers().get(index), before.get(index).bytes(), now.bytes(), now.copies(), now.primaries(),
            copies);
        received += copies;
      }
      table.print();
      // All that the new server holds has moved. Any other transfer is counted at the largest bucket's size.
      Holding added = after.get(after.size() - 1);
      if (received < added.copies()) {
        throw new IllegalStateException("The servers counted " + received + " transfers for " + added);
      }
      long moved = added.bytes() + (received - added.copies()) * largestBucket;
      long least = before.stream().mapToLong(Holding::bytes).sum() / after.size();
      new Table("Bytes moved", "The least possible", "The operation's own figure", "Took, ms", "Longest call, ms")
          .row(moved, least, reported.required("bucketTransferBytes").asLong(), millis,
              Math.round(window.longestMillis()))
          .print();

      within(verdicts, "bytes moved beyond the least possible", moved, least);
      LongSummaryStatistics bytes = after.stream().mapToLong(Holding::bytes).summaryStatistics();
      within(verdicts, "bytes on the fullest server beyond the emptiest", bytes.getMax(), bytes.getMin());
      LongSummaryStatistics primaries = after.stream().mapToLong(Holding::primaries).summaryStatistics();
      within(verdicts, "primaries on the busiest server beyond the idlest", primaries.getMax(), primaries.getMin());
      verdicts.none("the number of client errors", earlierErrors + window.errors());
      verdicts.none("the number of entries lost", entries - cache.getRegion(REGION.path()).sizeOnServer());
    }
  }

  private static void within(Verdicts verdicts, String what, long figure, long base) {
    double percent = 100.0 * (figure - base) / base;
    verdicts.add("the percentage of " + what, percent, "at most 10", percent <= TOLERANCE_PERCENT);
  }
}
