package dev.druzy.e2e.suite;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.DynamicContainer.dynamicContainer;
import static org.junit.jupiter.api.DynamicTest.dynamicTest;

import dev.druzy.e2e.cluster.DruzyCluster;
import dev.druzy.e2e.cluster.GeodeCluster;
import dev.druzy.e2e.cluster.RegionSpec;
import dev.druzy.e2e.corpus.Case;
import dev.druzy.e2e.corpus.DataSet;
import dev.druzy.e2e.corpus.Setup;
import dev.druzy.e2e.corpus.Topic;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BiConsumer;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.DynamicContainer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;

/** The queries in resources/queries give the answers that were recorded from Geode, in every set-up. */
class QueryCorpusTest extends ClientSuite {
  private static final boolean RECORDING = Boolean.getBoolean("e2e.record");

  private final boolean geode = cluster instanceof GeodeCluster;

  @AfterAll
  static void destroyRegions() {
    if (cluster instanceof DruzyCluster druzy) {
      forEachRegion((data, spec) -> druzy.management().destroyIfPresent(spec.path()));
    }
  }

  private static void forEachRegion(BiConsumer<DataSet, RegionSpec> task) {
    Setup.each(Stream.of(Setup.values()), cluster instanceof GeodeCluster, setup -> {
      Stream.of(DataSet.values()).forEach(data -> task.accept(data, setup.region(data)));
      return setup;
    });
  }

  @TestFactory
  Stream<DynamicContainer> answers() throws IOException {
    assertFalse(RECORDING && !geode, "Answers are recorded from Geode alone");
    connect(cluster.clientFactory().setPdxReadSerialized(true));
    forEachRegion((data, spec) -> {
      cluster.createRegion(spec);
      data.fill(cache, spec.path());
    });
    List<Topic> topics = Topic.all();
    if (RECORDING) {
      for (Topic topic : topics) {
        askable(topic).forEach(each -> each.record(each.run(cache, geode, new CopyOnWriteArrayList<>())));
        topic.write();
      }
    }
    return topics.stream().map(topic -> dynamicContainer(topic.name(),
        askable(topic).map(each -> dynamicTest(each.query(), () -> check(topic, each)))));
  }

  private Stream<Case> askable(Topic topic) {
    return topic.cases().stream().filter(each -> each.appliesTo(geode));
  }

  private void check(Topic topic, Case each) {
    List<String> errors = new CopyOnWriteArrayList<>();
    Map<Setup, String> answers = each.run(cache, geode, errors);
    assertEquals(each.expected(geode), answers, () -> topic.name() + ": " + each.query() + " " + errors);
  }

  @Test
  void atLeast300QueriesGiveTheSameRowsEverywhere() throws IOException {
    long shared = cases().filter(Case::sharedResult).map(Case::query).distinct().count();
    assertTrue(shared >= 300, shared + " queries");
  }

  @Test
  void everyDeliberateDifferenceIsDocumented() throws IOException {
    String manual = Files.readString(Path.of(System.getProperty("e2e.sources"), "../../docs/compatibility.md"));
    assertEquals(List.of(), cases().flatMap(each -> each.reason().stream()).distinct()
        .filter(reason -> !manual.contains("| `" + reason + "` |")).toList());
  }

  private static Stream<Case> cases() throws IOException {
    return Topic.all().stream().flatMap(topic -> topic.cases().stream());
  }
}
