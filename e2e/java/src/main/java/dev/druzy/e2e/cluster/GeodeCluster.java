package dev.druzy.e2e.cluster;

import java.util.ArrayList;
import java.util.List;

/** One Apache Geode locator and its servers, each a JVM started from the Maven jars. */
public final class GeodeCluster extends Cluster {
  private static final List<String> OPENED_PACKAGES = List.of(
      "java.base/java.lang", "java.base/java.lang.ref", "java.base/java.math", "java.base/java.nio",
      "java.base/java.time", "java.base/java.util", "java.base/java.util.concurrent",
      "java.base/java.util.concurrent.atomic", "java.base/java.util.concurrent.locks", "java.base/sun.nio.ch",
      "java.management/sun.management", "java.management/com.sun.jmx.remote.security",
      "jdk.management/com.sun.management.internal");

  /** For JVMs that do little work, and should start soon. */
  public static final List<String> QUICK_START = List.of("-Xmx1g", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1");

  /** Starts one server for each element of {@code groups}, which names its groups with commas between them. */
  public GeodeCluster(String label, List<String> groups, List<String> serverOptions) {
    this(label, groups, QUICK_START, serverOptions);
  }

  GeodeCluster(String label, List<String> groups, List<String> locatorOptions, List<String> serverOptions) {
    super("geode-" + label);
    Ports locator = Ports.free();
    locators.add(member("locator", 0, locator, locator, "", locatorOptions));
    for (int index = 0; index < groups.size(); index++) {
      servers.add(member("server", index, Ports.free(), locator, groups.get(index), serverOptions));
    }
    startMembers();
  }

  private Member member(String role, int index, Ports ports, Ports locator, String groups, List<String> jvmOptions) {
    String name = role + "-" + index;
    List<String> options = new ArrayList<>(jvmOptions);
    OPENED_PACKAGES.forEach(opened -> options.add("--add-opens=" + opened + "=ALL-UNNAMED"));
    // Druzy reads the dates in a query as UTC, and Geode in the zone of its JVM.
    options.add("-Duser.timezone=UTC");
    options.add("-Dorg.apache.logging.log4j.simplelog.level=WARN");
    return new Member(name, Host.LOOPBACK, ports, folder.resolve(name),
        Commands.java(options, GeodeMember.class, role, name, ports.client(), ports.http(), locator.client(), groups));
  }

  @Override
  public void createRegion(RegionSpec region) {
    servers.forEach(server -> server.call("POST", "/create-region", region.fields().toString()));
    if (region.partitioned()) {
      servers.get(0).call("POST", "/assign-buckets", region.path());
    }
    // One server passes the indexes of a partitioned region on to the others.
    (region.partitioned() ? servers.subList(0, 1) : servers)
        .forEach(server -> server.call("POST", "/create-indexes", region.fields().toString()));
  }

  /** With its last view, a locator would wait for the dead members in it. */
  @Override
  public void restartLocators() {
    locators.forEach(locator -> Folders.delete(locator.folder()));
    super.restartLocators();
  }

  /** Live heap after a full collection. */
  @Override
  public long memoryInUse() {
    return servers.stream().mapToLong(server -> Long.parseLong(server.call("POST", "/live-heap", ""))).sum();
  }
}
