package dev.druzy.e2e.faults;

import static dev.druzy.e2e.corpus.Oql.plan;
import static dev.druzy.e2e.corpus.Oql.rows;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import dev.druzy.e2e.cluster.Await;
import dev.druzy.e2e.cluster.IndexSpec;
import dev.druzy.e2e.cluster.Member;
import dev.druzy.e2e.cluster.RegionSpec;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.commons.lang3.exception.ExceptionUtils;
import org.apache.geode.cache.Region;
import org.apache.geode.cache.RegionShortcut;
import org.apache.geode.cache.query.QueryExecutionLowMemoryException;
import org.apache.geode.cache.query.QueryExecutionTimeoutException;
import org.apache.geode.pdx.PdxInstance;
import org.junit.jupiter.api.Test;

/** Queries stay exact while buckets move, and one that is too large harms nothing else. */
class QueryFaultTest extends FaultSuite {
  private static final int ENTRIES = 1_000;
  private static final int TEAMS = 20;
  private static final String LOOKUP = "SELECT p.id FROM /players p WHERE p.team = $1";
  /** A million million rows, of which none is kept. */
  private static final String ENDLESS =
      "SELECT COUNT(*) FROM /players a, /players b, /players c, /players d WHERE a.id + b.id + c.id + d.id < 0";

  /** Repeats a task on a thread of its own. */
  private static final class Loop implements AutoCloseable {
    private final AtomicLong turns = new AtomicLong();
    private final CompletableFuture<Void> thread;
    private volatile boolean closed;

    Loop(Runnable task) {
      thread = inBackground(() -> {
        while (!closed) {
          task.run();
          turns.incrementAndGet();
        }
      });
    }

    /** Throws what the task threw. */
    void awaitProgress() {
      long target = turns.get() + 3;
      Await.until("a loop makes progress", () -> thread.isDone() || turns.get() >= target);
      thread.getNow(null);
    }

    @Override
    public void close() {
      closed = true;
      thread.join();
    }
  }

  @Test
  void answersStayExactThroughFailoverAndRebalance() {
    Region<Object, Object> region = players(RegionShortcut.PARTITION_REDUNDANT);
    cluster.awaitRedundancy();
    Runnable update = () -> {
      int id = ThreadLocalRandom.current().nextInt(ENTRIES);
      region.put(id, player(id, id % TEAMS));
    };
    Member victim = cluster.servers().get(0);
    try (Loop writer = new Loop(update); Loop secondWriter = new Loop(update);
        Loop reader = new Loop(this::assertExact); Loop secondReader = new Loop(this::assertExact)) {
      Runnable progress = () -> List.of(writer, secondWriter, reader, secondReader).forEach(Loop::awaitProgress);
      progress.run();
      victim.kill();
      progress.run();
      cluster.restart(victim);
      Member added = cluster.addServer("");
      cluster.management().run(Map.of("kind", "rebalance"));
      progress.run();
      Stream.of(victim, added).forEach(server -> assertTrue(copies(server, spec(RegionShortcut.PARTITION)) > 0));
    }
    assertIndexed();
  }

  @Test
  void anIndexIsRightAfterARestart() {
    startCluster(List.of(""));
    Region<Object, Object> region = players(RegionShortcut.PARTITION_PERSISTENT);
    // The log then holds values that the index must not bring back.
    IntStream.range(0, 2 * TEAMS).forEach(id -> {
      region.put(id, player(id, id % TEAMS + 1));
      region.put(id, player(id, id % TEAMS));
      region.put(ENTRIES + id, player(ENTRIES + id, id % TEAMS));
      region.destroy(ENTRIES + id);
    });
    afterCrash(cluster.servers().get(0), region);
    IntStream.range(0, TEAMS).forEach(this::assertTeam);
    Await.until("the index is in use", () -> plan(cache, LOOKUP, 0).contains("index by-team"));
    IntStream.range(0, TEAMS).forEach(this::assertTeam);
  }

  @Test
  void aQueryThatRunsTooLongIsCancelled() {
    assertCancelled("--query-timeout 1s", ENDLESS, QueryExecutionTimeoutException.class);
  }

  @Test
  void aQueryThatKeepsTooMuchIsCancelled() {
    assertCancelled("--query-memory 8Mi", "SELECT DISTINCT a.id, b.id FROM /players a, /players b",
        QueryExecutionLowMemoryException.class);
  }

  @Test
  void getsAndPutsAreAnsweredWhileSlowQueriesRun() {
    startCluster(List.of("--query-timeout 10m"));
    Member server = cluster.servers().get(0);
    cache = cluster.clientFactory().setPoolReadTimeout((int) Await.LIMIT.toMillis()).setPoolRetryAttempts(0).create();
    Region<Object, Object> region = players(RegionShortcut.PARTITION);
    Duration idle = server.cpuTime();
    List<CompletableFuture<Void>> queries = Stream.generate(() -> inBackground(() -> rows(cache, ENDLESS)))
        .limit(2L * Runtime.getRuntime().availableProcessors()).toList();
    Await.until("the queries are running", () -> server.cpuTime().minus(idle).toSeconds() >= 1);
    for (int id = 0; id < 100; id++) {
      region.put(ENTRIES + id, player(ENTRIES + id, 0));
      assertNotNull(region.get(ENTRIES + id));
    }
    assertEquals(List.of(), queries.stream().filter(CompletableFuture::isDone).toList());
    server.kill();
  }

  private void assertCancelled(String flags, String query, Class<? extends Exception> expected) {
    startCluster(List.of(flags));
    cache = cluster.clientFactory().setPoolReadTimeout((int) Await.LIMIT.toMillis()).create();
    players(RegionShortcut.PARTITION);
    RuntimeException thrown = assertThrows(RuntimeException.class, () -> rows(cache, query));
    assertEquals(expected, ExceptionUtils.getRootCause(thrown).getClass(), thrown::toString);
    assertExact();
  }

  private static RegionSpec spec(RegionShortcut type) {
    return new RegionSpec("players", type, 23).withIndexes(List.of(IndexSpec.range("by-team", "team")));
  }

  private Region<Object, Object> players(RegionShortcut type) {
    Region<Object, Object> region = createRegion(spec(type));
    region.putAll(IntStream.range(0, ENTRIES).boxed()
        .collect(Collectors.toMap(id -> id, id -> player(id, id % TEAMS))));
    return region;
  }

  private PdxInstance player(int id, int team) {
    return cache.createPdxInstanceFactory("Player").neverDeserialize().writeInt("id", id).writeInt("team", team)
        .writeLong("score", ThreadLocalRandom.current().nextLong()).create();
  }

  private void assertExact() {
    assertEquals(List.of(ENTRIES), rows(cache, "SELECT COUNT(*) FROM /players"));
    assertEquals(List.of(ENTRIES * (ENTRIES - 1) / 2), rows(cache, "SELECT SUM(p.id) FROM /players p"));
    assertTeam(ThreadLocalRandom.current().nextInt(TEAMS));
  }

  private void assertIndexed() {
    String plan = plan(cache, LOOKUP, 0);
    assertTrue(plan.contains("index by-team"), plan);
  }

  private void assertTeam(int team) {
    assertEquals(IntStream.iterate(team, id -> id < ENTRIES, id -> id + TEAMS).boxed().toList(),
        rows(cache, LOOKUP, team).stream().sorted().toList());
  }

  private static CompletableFuture<Void> inBackground(Runnable task) {
    return CompletableFuture.runAsync(task, work -> new Thread(work).start());
  }
}
