# The stock Geode client. The build context is e2e/java/target.
FROM eclipse-temurin:17-jre
COPY lib /client/lib
COPY classes /client/classes
USER 65532
WORKDIR /tmp
