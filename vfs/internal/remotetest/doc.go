// Package remotetest holds only tests. They use S3, SFTP and PostgreSQL as people do,
// through the command, real mounts and real tools, over connections that they cut.
// What a storage holds afterwards, they ask its server and not its driver.
package remotetest
