package dev.druzy.e2e.cluster;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.OptionalDouble;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Processes of the binary that DRUZY_BIN names. */
public final class DruzyCluster extends Cluster {
  private final String binary = System.getenv("DRUZY_BIN");

  public DruzyCluster(String label, int locatorCount, int serverCount) {
    super("druzy-" + label);
    if (binary == null) {
      throw new IllegalStateException("DRUZY_BIN is not set. Start this through e2e/run.");
    }
    List<Ports> locatorPorts = Stream.generate(Ports::free).limit(locatorCount).toList();
    String peers = locatorPorts.stream().map(ports -> Ports.HOST + ":" + ports.peer()).collect(Collectors.joining(","));
    for (int index = 0; index < locatorCount; index++) {
      locators.add(member("locator", index, locatorPorts.get(index), peers));
    }
    for (int index = 0; index < serverCount; index++) {
      servers.add(member("server", index, Ports.free(), peers));
    }
    startMembers();
  }

  private Member member(String role, int index, Ports ports, String peers) {
    String name = role + "-" + index;
    Path data = folder.resolve(name);
    return new Member(name, ports, data, List.of(binary, role, "--name", name, "--dir", data.toString(),
        "--port", "" + ports.client(), "--peer-port", "" + ports.peer(), "--http-port", "" + ports.http(),
        "--locators", peers));
  }

  @Override
  public void createRegion(RegionSpec region) {
    String name = region.path().toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]", "-");
    String resource = """
        apiVersion: druzy.dev/v1
        kind: Region
        metadata:
          name: %s
        spec:
          name: %s
          type: %s
        """.formatted(name, region.path(), region.type());
    if (region.partitioned()) {
      resource += "  partition: {totalNumBuckets: " + region.buckets() + "}\n";
    }
    Member locator = locators.stream().filter(Member::running).findFirst().orElseThrow();
    try {
      Path file = Files.writeString(folder.resolve("region.yaml"), resource);
      Commands.run(binary, "apply", "-f", file.toString(), "--url", locator.url());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Resident memory. */
  @Override
  public long memoryInUse() {
    return servers.stream().mapToLong(DruzyCluster::residentBytes).sum();
  }

  private static long residentBytes(Member server) {
    try (Stream<String> lines = Files.lines(Path.of("/proc", Long.toString(server.pid()), "status"))) {
      String line = lines.filter(candidate -> candidate.startsWith("VmRSS:")).findFirst().orElseThrow();
      return Long.parseLong(line.replaceAll("\\D", "")) * 1024;
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** One member's metric, summed over its labels; empty if it has no sample. */
  public static OptionalDouble metric(Member member, String name) {
    return member.call("GET", "/metrics", "").lines()
        .filter(line -> line.startsWith(name + " ") || line.startsWith(name + "{"))
        .mapToDouble(line -> Double.parseDouble(line.substring(line.lastIndexOf(' ') + 1)))
        .reduce(Double::sum);
  }

  /** A counter, summed over the servers. One that has not counted yet may have no sample. */
  public long counter(String name) {
    return Math.round(servers.stream().mapToDouble(server -> metric(server, name).orElse(0)).sum());
  }

  /** Waits until every server holds buckets and sees all of them fully copied. Needs a region with copies. */
  public void awaitRedundancy() {
    Await.until("every bucket has all its copies; see " + folder, () -> servers.stream().allMatch(server ->
        metric(server, "druzy_buckets").orElse(0) > 0
            && metric(server, "druzy_buckets_without_redundancy").orElse(Double.NaN) == 0
            && metric(server, "druzy_buckets_unavailable").orElse(Double.NaN) == 0));
  }
}
