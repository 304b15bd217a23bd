package dev.druzy.e2e.faults;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertNotEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.fasterxml.jackson.databind.JsonNode;
import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.Management;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.client.ServerOperationException;
import org.apache.geode.cache.persistence.PartitionOfflineException;
import org.junit.jupiter.api.Test;

/** Losing a server loses no acknowledged write, and a client with default settings sees no exception. */
class ServerFaultTest extends FaultSuite {
  /** By the end, every copy of every bucket has been rebuilt under load. */
  @Test
  void killEachServerInTurn() {
    try (Writers writers = startWriters()) {
      for (Member server : cluster.servers()) {
        server.kill();
        writers.verify("kill -9 of " + server);
        cluster.restart(server);
      }
      writers.verify("the last restart");
    }
  }

  /** The server may be back, empty, before the others have noticed that it was gone. */
  @Test
  void restartEachServerAtOnce() {
    try (Writers writers = startWriters()) {
      for (Member server : cluster.servers()) {
        server.kill();
        cluster.restart(server);
        writers.verify("kill -9 and immediate restart of " + server);
        cluster.awaitRedundancy();
      }
    }
  }

  @Test
  void terminateAServer() {
    try (Writers writers = startWriters()) {
      Member server = cluster.servers().get(0);
      assertEquals(0, server.terminate(), "exit status");
      writers.verify("SIGTERM of " + server);
      cluster.restart(server);
      writers.verify("restart of " + server);
    }
  }

  @Test
  void freezeAServer() {
    try (Writers writers = startWriters()) {
      Member server = cluster.servers().get(0);
      server.freeze();
      Await.sleep(Duration.ofSeconds(20));
      cluster.management().awaitDown(server);
      server.thaw();
      writers.verify("SIGSTOP of " + server + " for 20 s");

      // The copies that it rejoined with must be good enough to take over.
      cluster.awaitRedundancy();
      cluster.servers().get(1).kill();
      writers.verify("kill -9 of another server");
    }
  }

  /** Each zone has two servers and a locator. The second zone goes once the first is back. */
  @Test
  void loseEachZoneInTurn() {
    startCluster(Stream.of("a", "a", "b", "b").map(zone -> "--redundancy-zone " + zone).toList());
    try (Writers writers = startWriters()) {
      for (int zone = 0; zone < 2; zone++) {
        Member[] members = {cluster.servers().get(2 * zone), cluster.servers().get(2 * zone + 1),
            cluster.locators().get(zone)};
        Member.killTogether(members);
        writers.verify("kill -9 of " + List.of(members));
        JsonNode status = cluster.management().regionStatus(PARTITIONED.path());
        assertEquals(status.required("buckets"), status.required("bucketsWithoutRedundancy"));
        assertTrue(status.required("redundancyShortfall").asText().contains("zone"), status.toString());
        cluster.restart(members);
      }
      writers.verify("the last restart");
    }
  }

  @Test
  void aBucketThatLosesEveryCopyComesBackEmptyAndIsReported() {
    int buckets = 12;
    RegionSpec spec = new RegionSpec("fragile", RegionShortcut.PARTITION_REDUNDANT, buckets);
    try (Writers writers = startWriters(PARTITIONED.with("partition.redundantCopies", 2))) {
      Region<Object, Object> fragile = createRegion(spec);
      // An Integer below the number of buckets is its own bucket's number.
      IntStream.range(0, buckets).forEach(key -> fragile.put(key, "value"));
      cluster.awaitRedundancy();
      Member survivor = cluster.servers().get(2);
      List<Integer> doomed = cluster.management().buckets(spec.path()).stream()
          .filter(bucket -> !bucket.holders().contains(survivor.name())).map(Management.Bucket::number).toList();
      assertNotEquals(List.of(), doomed);

      Member[] killed = {cluster.servers().get(0), cluster.servers().get(1)};
      Member.killTogether(killed);
      writers.verify("kill -9 of two servers");
      Stream.of(killed).forEach(cluster.management()::awaitDown);
      Throwable thrown = assertThrows(ServerOperationException.class, () -> fragile.get(doomed.get(0)));
      assertInstanceOf(PartitionOfflineException.class, thrown.getCause());
      assertEquals(doomed.size(), status(spec, "bucketsUnavailable"));
      assertEquals(0, status(spec, "bucketsLost"));

      cluster.restart(killed);
      for (int key = 0; key < buckets; key++) {
        assertEquals(doomed.contains(key) ? null : "value", fragile.putIfAbsent(key, "again"), "bucket " + key);
      }
      assertEquals(doomed.size(), status(spec, "bucketsLost"));
      assertEquals(0, status(PARTITIONED, "bucketsLost"));
      assertEquals(doomed.size(), DruzyCluster.metric(survivor, "druzy_buckets_lost_total", "region=fragile"));
      assertTrue(cluster.locators().stream().flatMap(locator -> locator.log().lines())
          .anyMatch(line -> line.contains("data is lost") && line.contains("fragile")), "a locator logs the loss");
      writers.verify("restart of both");
    }
  }

  private int status(RegionSpec region, String field) {
    return cluster.management().regionStatus(region.path()).required(field).asInt();
  }
}
